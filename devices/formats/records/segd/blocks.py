"""SEG-D as continuous samples, for cutting shots out of nodes' recordings."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from devices.formats.records.segd.gathers import pieces, read_piece, station_names, time_of
from devices.formats.records.segd.layout import Layout, layouts
from devices.formats.records.segd.traces import CROSS_LINE, IN_LINE, VERTICAL, RawTrace
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.record import TraceKind
from processing.times import to_ns

_LETTERS = {VERTICAL: "Z", IN_LINE: "N", CROSS_LINE: "E"}
_LETTER_IN_NAME = re.compile(r"[._]([ZNEXY])\.\w+$")


def block_readers(path: Path) -> Iterator[Callable[[], list[SampleBlock]]]:
    """A function for each piece of the file, so that one piece at a time is in memory."""
    with _opened(path) as file:
        for layout in layouts(file, path.stat().st_size):
            yield from (partial(_blocks, path, piece) for piece in pieces(layout))


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from error


def _blocks(path: Path, layout: Layout) -> list[SampleBlock]:
    """A block has no scale and no axis, so its samples are millivolts, and Z is up."""
    with _opened(path) as file:
        raw = read_piece(file, layout)
    record_ns, quality = time_of(raw, layout)
    if record_ns is None:
        raise InputError(f"{path}: its headers hold no time, so no shot can be cut from it.")
    blocks = []
    for name, trace in zip(station_names(raw, layout), raw, strict=True):
        if layout.dialect.receiver_gather and not trace.extras.time_ns:
            raise InputError(f"{path}: a trace has no time: the file is damaged.")
        if trace.kind is TraceKind.SEISMIC:
            channel_set = trace.channel_set
            scale = channel_set.millivolts_per_count * (-1 if trace.direction == VERTICAL else 1)
            with np.errstate(over="ignore", invalid="ignore"):
                samples = trace.samples * np.float32(scale)
            stream = f".{name.replace('.', '_')}..DP{_component(trace, path)}"
            delay_ns = to_ns(channel_set.delay_s or layout.dialect.delay_s)
            start_ns = (trace.extras.time_ns or record_ns) + delay_ns
            blocks.append(SampleBlock(stream, start_ns, 1 / channel_set.dt_s, samples, quality))
    return blocks


def _component(trace: RawTrace, path: Path) -> str:
    """SmartSolo writes a file for each component, and says which only in the file's name."""
    if trace.direction in _LETTERS:
        return _LETTERS[trace.direction]
    if named := _LETTER_IN_NAME.search(path.name):
        return named[1]
    return trace.extras.headers.get("unit_channel") or str(trace.sensor_type or 1)
