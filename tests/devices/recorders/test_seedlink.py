import ast
import asyncio
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import UTCDateTime
from obspy.clients.seedlink.basic_client import Client
from pymseed import MS3Record
from seedlink_client import Protocol, SeedLink

from devices.driver import Garbage, LinkError, LinkStatus
from devices.mseed import encode_block
from devices.registry import make_device
from devices.seedlink import driver
from devices.seedlink.codec import Decoder, Packet
from devices.seedlink.handshake import ask_v3, ask_v4, offered_version
from devices.seedlink.resume import Request, ResumePoints
from processing.blocks import SampleBlock
from processing.times import SECOND_NS
from simulators.recorders import SeedLinkSimulator
from simulators.wire import Faults, serve_tcp
from tests.devices.recorders.bench import (
    START_NS,
    Scrambled,
    flips,
    in_pieces,
    listening,
    play,
    stopped_clock,
    supervised,
)


def record(number, version=2, size=512):
    samples = np.arange(20, dtype=np.int32) ** 2 + number
    block = SampleBlock("XX.S01.00.DPZ", START_NS + number * SECOND_NS, 20.0, samples)
    return next(encode_block(block, version, size))


def packet(version, number, size=512):
    if version == 3:
        return b"SL%06X" % number + record(number, 2, size)
    payload = record(number, 3, size)
    head = b"SE3D" + len(payload).to_bytes(4, "little") + number.to_bytes(8, "little")
    return head + b"\x06XX_S01" + payload


def numbers(events):
    return [int(e.block.samples[0]) for e in events if isinstance(e, Packet) and e.block]


@pytest.mark.parametrize("version", [3, 4])
@given(st.lists(st.binary(max_size=120), min_size=4, max_size=4), st.lists(st.integers(0)))
def test_packets_survive_any_cuts_and_garbage(version, junk, cuts):
    sizes = (512, 256, 4096, 128)
    data = b"".join(junk[n] + packet(version, n, size) for n, size in enumerate(sizes))
    assert numbers(in_pieces(Decoder(version).feed, data, cuts)) == [0, 1, 2, 3]


@pytest.mark.parametrize("version", [3, 4])
def test_byte_by_byte_there_is_no_garbage(version):
    data = packet(version, 8) + packet(version, 9, 1024) + b"END"
    events = in_pieces(Decoder(version).feed, data, range(len(data)))
    assert [event.sequence for event in events] == [8, 9]


@pytest.mark.parametrize("version", [3, 4])
def test_a_packet_cut_short_costs_only_itself(version):
    for kept in range(1, len(packet(version, 1)) - 1):
        data = packet(version, 1)[:kept] + packet(version, 2) + packet(version, 3)
        assert numbers(Decoder(version).feed(data)) == [2, 3]


def test_no_flipped_bit_gets_past_miniseed_3_or_delays_the_next_packet():
    (sound,) = Decoder(4).feed(packet(4, 1))
    following = packet(4, 2)
    for damaged in flips(packet(4, 1)):
        *others, last = Decoder(4).feed(damaged + following)
        assert last.sequence == 2
        for block in (event.block for event in others if isinstance(event, Packet)):
            assert (block.stream, block.start_ns) == (sound.block.stream, sound.block.start_ns)
            np.testing.assert_array_equal(block.samples, sound.block.samples)


def test_miniseed_2_guards_its_samples_but_not_its_header():
    (sound,) = Decoder(3).feed(packet(3, 1))
    following, misdated = packet(3, 2), 0
    for damaged in flips(packet(3, 1)):
        *others, last = Decoder(3).feed(damaged + following)
        assert last.sequence == 2
        for block in (event.block for event in others if isinstance(event, Packet) and event.block):
            misdated += block.start_ns != sound.block.start_ns
            if damaged[:72] == packet(3, 1)[:72]:
                np.testing.assert_array_equal(block.samples, sound.block.samples)
    assert misdated


def test_garbage_is_not_kept():
    decoder = Decoder(4)
    assert decoder.feed(b"SE" * 100_000) == [Garbage("bytes between packets")]
    assert decoder.held_bytes < 100


def said(dialogue, refused="^$"):
    commands = []
    try:
        commands.append(next(dialogue))
        while True:
            commands.append(dialogue.send("ERROR" if re.search(refused, commands[-1]) else "OK"))
    except StopIteration as done:
        return [*commands, done.value]


def test_a_resume_gives_sequence_and_time_and_makes_do_with_less():
    requests = [Request("XX_S01", 26, 1_700_000_000_500_000_000)]
    assert said(ask_v4(requests, ["00.DP?"])) == [
        *("STATION XX_S01", "SELECT 00_D_P_?", "DATA 26 2023-11-14T22:13:20.500000Z", "END")
    ]
    assert said(ask_v3(requests, ["DP?"], wildcards=True), refused=",") == [
        *("STATION S01 XX", "SELECT DP?", "DATA 00001A 2023,11,14,22,13,20", "DATA 00001A", "END")
    ]
    assert said(ask_v3([Request("XX_S01", 0x1000000)], [], wildcards=True))[1] == "DATA 000000"
    assert said(ask_v3([Request("*_*")], [], wildcards=True), "STATION") == ["STATION * *", "DATA"]
    with pytest.raises(LinkError, match="none of the stations"):
        said(ask_v4(requests, []), "STATION")


def test_a_dead_station_does_not_replay_the_others():
    points = ResumePoints()
    points.stored({"XX.A..Z": START_NS, "XX.A..N": START_NS - 9, "XX.B..Z": 5, "YY.C..Z": 1})
    assert points.requests(["XX_*"]) == [
        Request("XX_A", None, START_NS - 9 - 3 * SECOND_NS),
        Request("XX_B", None, 5 - 3 * SECOND_NS),
        Request("XX_*", None, START_NS - 9 - 3 * SECOND_NS),
    ]


def receive(points, sequence, channel, second):
    start_ns = START_NS + second * SECOND_NS
    points.received(sequence, SampleBlock(f"XX.A..{channel}", start_ns, 1.0, np.zeros(1)))


def test_a_resume_does_not_hide_channels_and_stations_whose_turn_had_not_come():
    points = ResumePoints()
    for second in range(100):
        receive(points, second, "Z", second)
    named, rest = points.requests(["XX_*"])
    assert named.sequence == 100
    assert max(named.start_ns, rest.start_ns) < START_NS


def test_a_link_that_breaks_within_the_overlap_still_gets_further():
    points = ResumePoints()
    for count in (100, 10):
        for second in range(count):
            receive(points, second, "Z", second)
        (request,) = points.requests(["XX_A"])
    assert request == Request("XX_A", 100, START_NS + 100 * SECOND_NS)


def test_the_ringserver_transcript_replays(field_files):
    text = (field_files / "protocols/transcripts/seedlink-ringserver-4.5.3.txt").read_text()
    assert (
        offered_version(ast.literal_eval(re.search(r"^< (b'Seed.*)", text, re.M)[1]).decode()) == 4
    )
    # The transcript abbreviates payloads, so each header gets one of ours of the same length.
    v4 = re.findall(r"^< ((?:\w\w ){17})b'(..)' len (\d+) seq (\d+) b'(\w*)'", text, re.M)
    for head, kind, length, sequence, station in v4:
        payload = record(0) if kind == "2D" else b"{}".ljust(int(length))
        (event,) = Decoder(4).feed(bytes.fromhex(head) + station.encode() + payload)
        assert event.sequence == (int(sequence) if kind == "2D" else None)
    v3 = re.findall(r"^< (SL[0-9A-F]{6}) \+512B", text, re.M)
    events = Decoder(3).feed(b"".join(head.encode() + record(0) for head in v3))
    assert [event.sequence for event in events] == [10, 11, 12, 7, 8, 9]
    assert len(v4) > 20


@pytest.mark.parametrize("like_ringserver", [False, True])
@pytest.mark.parametrize(("versions", "stations"), [((3,), 3), ((3, 4), 3), ((3, 4), 101)])
async def test_breaks_and_a_restart_are_backfilled(versions, stations, like_ringserver):
    simulator = SeedLinkSimulator(
        Scrambled(stations, 100 if stations > 3 else 500), stopped_clock()
    )
    simulator.versions, simulator.like_ringserver = versions, like_ringserver
    streams, clock = simulator.signals.streams, simulator.clock
    async with simulator:
        async with listening(simulator) as before:
            await play(simulator, before, 0.5)
            simulator.faults.once("unplug")
            await play(simulator, before, 0.5)
        clock.advance(1)
        device = make_device("again", "seedlink", simulator.url)
        # As after a crash: the last quarter of a second had not reached the disk.
        device.driver.resume_from(dict.fromkeys(streams, START_NS + 750_000_000))
        async with supervised(device) as after:
            await after.reaches(streams, clock.now_ns())
    assert before.share(simulator, START_NS + SECOND_NS) == 1
    assert after.share(simulator, clock.now_ns()) >= 1.25 / 2


@pytest.mark.parametrize("version", [3, 4])
async def test_stations_and_channels_can_be_chosen(version):
    options = {"version": version, "stations": ["XX.S02", "*.S?3"], "channels": ["DPZ", "00.D?E"]}
    wanted = {f"XX.{station}.00.DP{axis}" for station in ("S02", "S03") for axis in "ZE"}
    async with SeedLinkSimulator(Scrambled(3), stopped_clock()) as simulator:
        async with listening(simulator, options) as heard:
            simulator.clock.advance(1)
            await heard.reaches(wanted, simulator.clock.now_ns())
        assert {block.stream for block in heard.messages} == wanted


async def test_a_dead_connection_is_replaced(monkeypatch):
    monkeypatch.setattr(driver, "_KEEPALIVE_S", 0.05)
    async with SeedLinkSimulator(Scrambled(), stopped_clock()) as simulator:
        async with listening(simulator) as heard:
            monkeypatch.setattr(driver, "_PATIENCE_S", 0.3)
            await play(simulator, heard, 1)
            simulator.faults.start("stall")
            await heard.until(lambda: heard.healths[-1].status is LinkStatus.DOWN)
            simulator.faults.stop()
            await play(simulator, heard, 1)
        assert heard.share(simulator, simulator.clock.now_ns()) == 1


async def test_a_server_that_ignores_wildcards_is_read_in_uni_station_mode(monkeypatch):
    monkeypatch.setattr(driver, "_KEEPALIVE_S", 0.05)
    monkeypatch.setattr(driver, "_PATIENCE_S", 0.1)

    async def old_server(client):
        await client.read()
        await client.write(b"SeedLink v3.1 (2012.006)\r\nSomewhere\r\n")
        if await client.read() == b"DATA\r\n":
            await client.write(packet(3, 1))
            await client.read()
        while True:
            await client.write(b"OK\r\n")
            await client.read()

    async with serve_tcp(old_server, Faults()) as port:
        async with supervised(make_device("old", "seedlink", f"127.0.0.1:{port}")) as heard:
            await heard.until(lambda: heard.messages)
        assert heard.messages[0].samples[0] == 1


async def test_a_server_that_refuses_wildcards_is_resumed_in_uni_station_mode():
    async def server(client):
        replies = {b"HELLO": b"SeedLink v3.1\r\nSomewhere\r\n", b"STATION * *": b"ERROR\r\n"}
        named = False
        while not (command := (await client.read()).strip()).startswith(b"TIME") or named:
            named |= command.startswith(b"STATION")
            await client.write(replies.get(command, b"OK\r\n"))
        await client.write(packet(3, 1))
        await client.read()

    async with serve_tcp(server, Faults()) as port:
        device = make_device("old", "seedlink", f"127.0.0.1:{port}")
        device.driver.resume_from({"XX.S01.00.DPZ": START_NS})
        async with supervised(device) as heard:
            await heard.until(lambda: heard.messages)
        assert heard.messages[0].samples[0] == 1


async def filled(simulator, seconds):
    simulator.clock.advance(seconds)
    while simulator.sent_until_ns < simulator.clock.now_ns():
        await asyncio.sleep(0)
    return int(simulator.url.rpartition(":")[2])


async def test_obspy_reads_the_simulator():
    async with SeedLinkSimulator(Scrambled(2, 1000), stopped_clock()) as simulator:
        client = Client("127.0.0.1", await filled(simulator, 4), timeout=60)
        start = UTCDateTime(ns=START_NS) + 1
        traces = await asyncio.to_thread(
            client.get_waveforms, "XX", "S02", "00", "DP?", start, start + 2
        )
    assert len(traces.merge()) == 3
    for trace in traces:
        assert (trace.stats.starttime, trace.stats.sampling_rate) == (start, 1000)
        truth = simulator.truth(trace.id, start.ns, 2000)
        np.testing.assert_array_equal(trace.data[:2000], truth)


@pytest.mark.parametrize("protocol", [Protocol.V3, Protocol.V4])
async def test_seedlink_client_reads_the_simulator(protocol):
    def fetch(port):
        with SeedLink("127.0.0.1", port, protocol=protocol, dialup=True) as client:
            client.add_stream("XX_S01")
            client.set_timewindow(*(f"{UTCDateTime(ns=START_NS) + seconds}" for seconds in (0, 2)))
            records = (
                MS3Record.parse(one.payload, unpack_data=True)
                for one in client.collect(reconnect=False)
            )
            return [(one.sourceid, one.starttime, list(one.datasamples)) for one in records]

    async with SeedLinkSimulator(Scrambled(2, 500), stopped_clock()) as simulator:
        fetched = await asyncio.to_thread(fetch, await filled(simulator, 2))
    assert sum(len(samples) for _, _, samples in fetched) == 3 * 1000
    for source_id, start_ns, samples in fetched:
        stream = f"XX.S01.00.DP{source_id[-1]}"
        assert samples == simulator.truth(stream, start_ns, len(samples)).tolist()
