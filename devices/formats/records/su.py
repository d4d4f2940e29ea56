"""Seismic Unix files: SEG-Y's traces, as floats in the writer's byte order, with no file header."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from devices.formats.records import HEAD_BYTES, RecordFormat
from devices.formats.records.segy.gathers import read_gathers
from devices.formats.records.segy.headers import TRACE_HEADER_BYTES, trace_dtype
from devices.formats.records.segy.samples import IEEE_FLOAT
from devices.formats.records.segy.traces import Layout
from processing.errors import InputError
from processing.record import Record


def _evidence(head: bytes, size: int, order: str) -> float:
    """With no signature to go by: above zero if the file makes sense in this byte order."""
    if len(head) < TRACE_HEADER_BYTES or bytes(8) not in head[:TRACE_HEADER_BYTES]:
        return 0.0
    first = np.frombuffer(head, trace_dtype(order), 1)[0]
    count, interval_us = int(first["samples"]), int(first["interval_us"])
    step = TRACE_HEADER_BYTES + 4 * count
    is_usual = interval_us % 25 == 0 and 0 <= first["trace_code"] < 256
    evidence = 2.0 * (size % step == 0)
    if len(head) >= step + TRACE_HEADER_BYTES:
        second = np.frombuffer(head, trace_dtype(order), 1, step)[0]
        alike = int(second["samples"] == count) + int(second["interval_us"] == interval_us)
        follows = int(second["sequence"]) == int(first["sequence"]) + 1
        evidence = evidence + 2 if alike + follows >= 2 else float(alike and is_usual)
    elif is_usual and first["sequence"] == 1:
        evidence += 1
    if not (evidence and count and interval_us):
        return 0.0
    # Some counts read the same in both orders; swapped floats then have wild exponents.
    words = np.frombuffer(head, order + "u4", (min(step, len(head)) - 240) // 4, 240)
    exponents = (words[words != 0] >> 23 & 0xFF).astype(int)
    tame = float(np.mean(np.abs(exponents - 127) < 60)) if len(exponents) else 0.0
    return evidence + tame + 0.5 * bool(is_usual)


def _recognises(head: bytes, size: int) -> bool:
    return any(_evidence(head, size, order) for order in "<>")


def _read(path: Path) -> Iterator[Record]:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        if not _recognises(head, size):
            raise InputError("the file changed while it was being read. Try again.")
        order = max("<>", key=lambda order: _evidence(head, size, order))
        yield from read_gathers(file, Layout(order, IEEE_FLOAT, 0, size))


FORMAT = RecordFormat("SU", _recognises, _read, rank=20)
