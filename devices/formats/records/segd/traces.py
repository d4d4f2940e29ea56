"""Reading SEG-D traces: their samples, and what their headers say."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from devices.formats.records import CutOffError
from devices.formats.records.segd.headers import ChannelSet, whole, with_fraction
from devices.formats.records.segd.layout import TRACE_HEADER_BYTES, Layout
from devices.formats.records.segd.makers import Extras
from devices.formats.records.segd.samples import decode_samples
from processing.arrays import Samples
from processing.record import TraceKind

VERTICAL, IN_LINE, CROSS_LINE, OTHER_HORIZONTAL = 2, 3, 4, 5
_KINDS = {1: TraceKind.SEISMIC, 2: TraceKind.TIME_BREAK, 3: TraceKind.UPHOLE}
_ZEROED_ON_PURPOSE = (1, 2)


@dataclass(frozen=True, eq=False)
class RawTrace:
    channel_set: ChannelSet
    line: float
    point: float
    sensor_type: int
    zeroed: bool
    extras: Extras
    samples: Samples

    @property
    def kind(self) -> TraceKind:
        return _KINDS.get(self.channel_set.channel_type, TraceKind.AUXILIARY)

    @property
    def direction(self) -> int:
        """Accelerometers, 6 to 9, point as the geophones 2 to 5 do."""
        return self.sensor_type - 4 if 6 <= self.sensor_type <= 9 else self.sensor_type


def read_traces(file: BinaryIO, layout: Layout) -> Iterator[RawTrace]:
    for run in layout.runs:
        for index in range(run.traces):
            file.seek(run.first_byte + index * run.trace_bytes)
            data = file.read(run.trace_bytes)
            if len(data) < run.trace_bytes:
                raise CutOffError("the file changed while it was being read. Try again.")
            extensions = data[TRACE_HEADER_BYTES : run.header_bytes]
            yield RawTrace(
                run.channel_set,
                line=_number(extensions[0:3], extensions[10:15]),
                point=_number(extensions[3:6], extensions[15:20]),
                sensor_type=whole(extensions[20:21]),
                zeroed=data[11] in _ZEROED_ON_PURPOSE,
                extras=layout.dialect.extras(extensions),
                samples=decode_samples(
                    data[run.header_bytes :], layout.header.format_code, run.samples
                ),
            )


def _number(short: bytes, extended: bytes) -> float:
    return with_fraction(extended) if short == b"\xff\xff\xff" else whole(short, signed=True)
