"""Records to and from ObsPy streams. ObsPy is not installed with Doghouse."""

from dataclasses import replace
from typing import Any

import numpy as np

from processing.assembly import assemble, default_traces, stream_codes
from processing.blocks import SampleBlock
from processing.errors import DoghouseError, InputError
from processing.record import Record, Trace
from processing.times import to_ns


def to_obspy(record: Record) -> Any:
    """An `obspy.Stream`, with gaps masked, and the geometry under each trace's `stats.doghouse`.

    `stats.distance` is the offset, for section plots. A record without a date starts from 1970.
    """
    try:
        import obspy
    except ImportError as error:
        raise DoghouseError("This needs ObsPy. Install it with: pip install obspy") from error
    stream = obspy.Stream()
    for part in (record, *record.other_rates):
        for trace, row, offset_m in zip(part.traces, part.samples, part.offsets_m, strict=True):
            name = trace.stream or f".{trace.station.replace('.', '_')}..{len(stream) + 1}"
            codes = zip(
                ("network", "station", "location", "channel"), stream_codes(name), strict=True
            )
            header = {
                "delta": part.dt_s,
                "starttime": obspy.UTCDateTime(ns=(record.time_ns or 0) + to_ns(part.delay_s)),
                "distance": float(offset_m),
                "doghouse": {
                    "trace": trace,
                    "source": record.source,
                    "time_ns": record.time_ns or 0,
                },
            }
            data = np.ma.masked_invalid(row) if np.isnan(row).any() else row.copy()
            stream.append(obspy.Trace(data, dict(codes) | header))
    return stream


def from_obspy(stream: Any, time_break_ns: int | None = None) -> Record:
    """A record of an `obspy.Stream`. Traces with one id become one row, with NaN in their gaps.

    Times count from `time_break_ns`; failing that, from the one that `to_obspy` noted, or else
    from the first sample. Without its notes, sensors get their axes from Z, N and E.
    """
    blocks, noted = [], {}
    for index, trace in enumerate(stream, 1):
        stats = trace.stats
        # Traces read from SEG-Y or SEG-2 have no names, and are not pieces of one channel.
        name = trace.id if stats.station else f".{index}.."
        masked = np.ma.is_masked(trace.data)
        samples = trace.data.astype(float).filled(np.nan) if masked else np.asarray(trace.data)
        blocks.append(SampleBlock(name, stats.starttime.ns, round(stats.sampling_rate, 9), samples))
        noted[name] = stats.get("doghouse")
    if not any(len(block.samples) for block in blocks):
        raise InputError("The stream holds no samples.")
    traces: dict[str, Trace] = default_traces(noted)
    traces |= {name: notes["trace"] for name, notes in noted.items() if notes}
    first: Any = next(filter(None, noted.values()), {})
    start_ns, end_ns = min(b.start_ns for b in blocks), max(b.end_ns for b in blocks)
    zero_ns = first.get("time_ns") if time_break_ns is None else time_break_ns
    record = assemble(blocks, start_ns, end_ns, zero_ns, traces)
    return replace(record, source=first["source"]) if first else record
