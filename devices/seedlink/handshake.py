"""The commands that open a SeedLink connection, without I/O."""

from collections.abc import Generator, Sequence

from devices.driver import LinkError
from devices.seedlink.resume import Request
from processing.times import to_datetime

Dialogue = Generator[str, str, str]
"""Yields each command and is sent its reply. Returns the last command, which gets none."""


def offered_version(greeting: str) -> int:
    return 4 if "SLPROTO:4.0" in greeting.split() else 3


def ask_v4(requests: Sequence[Request], channels: Sequence[str]) -> Dialogue:
    """What follows an accepted `SLPROTO 4.0`."""
    accepted, reply = False, ""
    for request in requests:
        station = "*" if request.station == "*_*" else request.station
        if (reply := (yield f"STATION {station}")) != "OK":
            continue
        for location, code in map(_split, channels):
            yield from _select(f"{'*' if location is None else location}_{'_'.join(code)}")
        commands = ["DATA"]
        if request.sequence is not None:
            commands.insert(0, f"DATA {request.sequence}")
        if request.start_ns is not None:
            start = f"{to_datetime(request.start_ns):%Y-%m-%dT%H:%M:%S.%fZ}"
            sequence = "ALL" if request.sequence is None else request.sequence
            commands.insert(0, f"DATA {sequence} {start}")
        accepted |= yield from _first_accepted(commands)
    if not accepted:
        raise _refused(reply)
    return "END"


def ask_v3(requests: Sequence[Request], channels: Sequence[str], *, wildcards: bool) -> Dialogue:
    """Without `wildcards`, or if they are refused, all stations are taken in uni-station mode."""
    accepted, reply = False, ""
    everything = any(request.station == "*_*" for request in requests)
    for request in requests if wildcards or not everything else ():
        network, _, station = request.station.partition("_")
        if (reply := (yield f"STATION {station} {network}".strip())) == "OK":
            yield from _select_v3(channels)
            accepted |= yield from _first_accepted(_starts_v3(request))
    if accepted:
        return "END"
    if not everything:
        raise _refused(reply)
    yield from _select_v3(channels)
    # One sequence then serves all stations.
    sequences = [request.sequence for request in requests if request.sequence is not None]
    return _starts_v3(Request("", max(sequences, default=None), requests[-1].start_ns))[0]


def _starts_v3(request: Request) -> list[str]:
    commands = ["DATA"]
    if request.sequence is not None:
        commands.insert(0, f"DATA {request.sequence % 0x1000000:06X}")
    if request.start_ns is not None:
        start = f"{to_datetime(request.start_ns):%Y,%m,%d,%H,%M,%S}"
        commands.insert(0, f"{'TIME' if request.sequence is None else commands[0]} {start}")
    return commands


def _first_accepted(commands: list[str]) -> Generator[str, str, bool]:
    for command in commands:
        if (yield command) == "OK":
            return True
    return False


def _split(channel: str) -> tuple[str | None, str]:
    location, has_location, code = channel.rpartition(".")
    return (location if has_location else None), code


def _select_v3(channels: Sequence[str]) -> Generator[str, str, None]:
    for location, code in map(_split, channels):
        yield from _select(f"{location or ''}{code}")


def _select(pattern: str) -> Generator[str, str, None]:
    if (reply := (yield f"SELECT {pattern}")) != "OK":
        raise LinkError(f"The server refuses the channels {pattern} ({reply}). Check `channels`.")


def _refused(reply: str) -> LinkError:
    return LinkError(f"The server gives none of the stations ({reply}). Check `stations`.")
