import asyncio
import socket

import pytest

from devices.driver import LinkError
from devices.links import address_of, check_serial_url, open_serial, open_tcp, open_udp, redacted
from processing.errors import InputError
from simulators.wire import Fault, serial_wire


async def read_exactly(link, count):
    data = b""
    while len(data) < count:
        data += await link.read()
    return data


@pytest.mark.parametrize("tcp", [False, True])
async def test_every_byte_value_passes_both_ways(tcp):
    data = bytes(range(256)) * 400
    async with serial_wire(tcp=tcp) as wire, open_serial(wire.url) as link:
        await wire.connected.wait()
        _, heard = await asyncio.gather(wire.write(data), read_exactly(link, len(data)))
        assert heard == data
        await link.write(data[:256])
        assert await read_exactly(wire, 256) == data[:256]


@pytest.mark.parametrize("tcp", [False, True])
async def test_an_unplugged_adapter_breaks_reading_and_writing(tcp):
    async with serial_wire(tcp=tcp) as wire, open_serial(wire.url) as link:
        await wire.connected.wait()
        wire.faults.start(Fault.UNPLUG)
        with pytest.raises(LinkError, match="Check"):
            await link.read()
        with pytest.raises(LinkError):
            await link.write(b"x")


async def test_any_pyserial_url_opens():
    async with open_serial(check_serial_url("loop://")) as link:
        await link.write(b"echo")
        assert await read_exactly(link, 4) == b"echo"


async def test_a_busy_or_missing_serial_port_is_named(tmp_path):
    async with serial_wire() as wire, open_serial(wire.url):
        with pytest.raises(LinkError, match="is in use"):
            async with open_serial(wire.url):
                pass
    with pytest.raises(LinkError, match="does not exist"):
        async with open_serial(str(tmp_path / "ttyUSB9")):
            pass


async def test_a_busy_udp_port_and_a_closed_tcp_port_are_named():
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp:
        udp.bind(("127.0.0.1", 0))
        tcp.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match="is in use"):
            async with open_udp(*udp.getsockname()):
                pass
        with pytest.raises(LinkError, match="refuses"):
            async with open_tcp(*tcp.getsockname()):
                pass


@pytest.mark.parametrize("password", ["secret", "se@cret", "se/cr:et", "se cret"])
def test_passwords_are_hidden(password):
    assert (
        redacted(f"at mqtt://crew:{password}@truck:1883/x.") == "at mqtt://crew:***@truck:1883/x."
    )


def test_addresses():
    assert address_of("truck", ("tcp",), 18000) == ("truck", 18000)
    assert address_of("tcp://[::1]:5/", ("tcp",), 18000) == ("::1", 5)
    for bad in ("", "udp://truck:1", "tcp://truck:99999", "/dev/ttyUSB0", "tcp://a..b"):
        with pytest.raises(InputError, match="tcp://HOST:PORT"):
            address_of(bad, ("tcp",), 18000)
    for bad in ("", "udp://truck:1", "socket://truck"):
        with pytest.raises(InputError):
            check_serial_url(bad)


async def test_the_time_out_covers_connecting(monkeypatch):
    async def unanswered(*_):
        await asyncio.Event().wait()

    monkeypatch.setattr("devices.links.tcp.CONNECT_TIMEOUT_S", 0.01)
    monkeypatch.setattr(asyncio.get_running_loop(), "create_connection", unanswered)
    with pytest.raises(LinkError, match=r"127\.0\.0\.1:1 does not answer"):
        async with open_tcp("127.0.0.1", 1):
            pass
