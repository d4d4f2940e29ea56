import ast
import asyncio
import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.driver import Garbage
from devices.registry import make_device
from devices.shake.codec import Datagram, decode
from devices.shake.rate import RateLearner
from simulators.recorders import ShakeSimulator
from tests.devices.recorders.bench import Scrambled, stopped_clock, supervised

EXAMPLE = b"{'EHZ', 1700000000.003, 16235, 16274, -12}"


@pytest.mark.parametrize("ending", [b"", b"\n"])
def test_the_worked_example(ending):
    datagram = decode(EXAMPLE + ending)
    assert (datagram.channel, datagram.start_ns) == ("EHZ", 1_700_000_000_003_000_000)
    assert datagram.samples.tolist() == [16235, 16274, -12]


def test_what_is_cut_off_or_foreign_is_refused():
    foreign = [b"TERM", b"ALARM 2020", b"{'EHZ', 1.0}", EXAMPLE.replace(b"-12", b"9999999999")]
    for data in [*foreign, *(EXAMPLE[:length] for length in range(len(EXAMPLE)))]:
        assert isinstance(decode(data), Garbage)


@given(st.integers(0, len(EXAMPLE)), st.binary())
def test_any_bytes_are_decoded_or_refused(place, junk):
    assert isinstance(decode(EXAMPLE[:place] + junk + EXAMPLE[place:]), Datagram | Garbage)


@pytest.mark.parametrize(
    ("channel", "times_ms", "rate_hz"),
    [
        ("EHZ", [0], 100),
        ("EHZ", [0, 500], 100),
        ("EHZ", [0, 500, 1000, 1250, 1500, 1750], 100),
        ("EHZ", [250, 0, 0, 501, 749, 1000], 100),
        ("EHZ", [0, 250, 300, 550, 800], 100),
        ("EHZ", range(0, 9000, 500), 50),
        ("SHZ", [0, 1000, 1500], 50),
    ],
)
def test_the_rate_is_learned_without_losing_a_datagram(channel, times_ms, rate_hz):
    learner, rates = RateLearner(channel, None), []
    for time_ms in times_ms:
        passed = learner.add(Datagram(channel, time_ms * 10**6, np.zeros(25)))
        rates += [learner.rate_hz for _ in passed]
    rates += [learner.rate_hz for _ in learner.flush()]
    assert rates == [rate_hz] * len(times_ms)


async def cast(batches, options=None):
    """The blocks that come of (sender, datagram) pairs, if the driver stops straight after."""
    async with ShakeSimulator(Scrambled(), stopped_clock()) as quiet:
        async with supervised(make_device("x", "raspberry-shake", quiet.url, options)) as heard:
            await quiet.listened_to()
            for sender, datagram in batches:
                await asyncio.sleep(0)
                with socket.socket(type=socket.SOCK_DGRAM) as udp:
                    udp.bind((sender, 0))
                    udp.sendto(datagram, ("127.0.0.1", int(quiet.url.rpartition(":")[2])))
        return heard.messages


async def test_a_real_units_datagrams_replay_to_the_last_sample(field_files):
    path = field_files / "protocols/transcripts/raspberry-shake-rs4d-sample.txt"
    lines = path.read_bytes().splitlines()
    blocks = await cast(("127.0.0.1", line) for line in [b"TERM", *lines])
    rows = [ast.literal_eval(f"[{line.decode()[1:-1]}]") for line in lines if line[:1] == b"{"]
    assert sorted((b.stream, b.start_ns // 10**6, b.samples.tolist()) for b in blocks) == sorted(
        (f"AM.RS001.00.{row[0]}", round(row[1] * 1000), row[2:]) for row in rows
    )
    assert {block.rate_hz for block in blocks} == {100}


async def test_two_units_on_a_port_never_share_a_name():
    blocks = await cast([("127.0.0.1", EXAMPLE), ("127.0.0.2", EXAMPLE)], {"station": 101})
    assert [block.stream for block in blocks] == ["AM.101.00.EHZ", "AM.RS002.00.EHZ"]
