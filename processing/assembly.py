"""Laying blocks of continuous samples onto a record's time axis."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Mask, Samples
from processing.blocks import SampleBlock
from processing.record import EAST, NORTH, UP, Axis, Record, Trace, TraceKind
from processing.times import SECOND_NS, TimeQuality, worst_quality

_AXES = {"Z": UP, "N": NORTH, "E": EAST}
_RATE_WITHOUT_DATA_HZ = 1000.0


def stream_codes(stream: str) -> tuple[str, str, str, str]:
    """Network, station, location and channel."""
    network, station, location, channel = [*stream.split(".", 3), "", "", ""][:4]
    return network, station, location, channel


def axis_of_stream(stream: str) -> Axis | None:
    """What a channel's last letter promises, by seismology's convention."""
    return _AXES.get(stream[-1:].upper())


def default_traces(streams: Iterable[str]) -> dict[str, Trace]:
    """Traces for streams that no plan describes. A site's second instrument is its own station."""
    instruments: dict[str, list[tuple[str, ...]]] = {}
    traces = {}
    for stream in streams:
        network, station, location, channel = stream_codes(stream)
        at_site = instruments.setdefault(station, [])
        instrument = (network, location, channel[:-1])
        if instrument not in at_site:
            at_site.append(instrument)
        name = station if instrument == at_site[0] else stream[:-1]
        traces[stream] = Trace(name, stream, axis=axis_of_stream(stream))
    return traces


def assemble(
    blocks: Iterable[SampleBlock],
    start_ns: int,
    end_ns: int,
    zero_ns: int | None = None,
    traces: Mapping[str, Trace] | None = None,
    rates_hz: Mapping[str, float] | None = None,
) -> Record:
    """The samples from `start_ns` up to `end_ns`, with NaN where there are none.

    Times count from `zero_ns`, by default from the first sample. `traces` gives the rows, by
    stream; by default they are the blocks' streams as they first appear. `rates_hz` serves streams
    that have no block. Nothing is resampled: the commonest rate makes the record, the others its
    `other_rates`, and a recorder that samples between the others' instants is put on the nearest.
    The time quality is the worst of the blocks'.
    """
    by_stream: dict[str, list[SampleBlock]] = defaultdict(list)
    for block in blocks:
        own = by_stream[block.stream]
        if block.start_ns < end_ns and block.end_ns > start_ns:
            own.append(block)
    traces = default_traces(by_stream) if traces is None else traces
    rates = dict(rates_hz or {}) | {name: own[0].rate_hz for name, own in by_stream.items() if own}
    seismic = [name for name in traces if name in rates and traces[name].kind is TraceKind.SEISMIC]
    votes = Counter(rates[name] for name in seismic or traces.keys() & rates)
    main_hz = max(votes, key=lambda rate: (votes[rate], rate), default=_RATE_WITHOUT_DATA_HZ)
    groups: dict[float, list[str]] = {main_hz: []}
    for stream in traces:
        groups.setdefault(rates.get(stream, main_hz), []).append(stream)
    records = []
    for rate_hz, streams in groups.items():
        rows = [[b for b in by_stream.get(s, []) if b.rate_hz == rate_hz] for s in streams]
        first_ns = _first_instant(rows, start_ns, rate_hz)
        zero_ns = first_ns if zero_ns is None else zero_ns
        length = max(math.ceil((end_ns - start_ns) * rate_hz / SECOND_NS - 1e-3), 1)
        qualities = {block.quality for row in rows for block in row} or {TimeQuality.UNKNOWN}
        records.append(
            Record(
                _laid_out(rows, first_ns, length),
                1 / rate_hz,
                tuple(traces[stream] for stream in streams),
                (first_ns - zero_ns) / SECOND_NS,
                time_ns=zero_ns,
                time_quality=worst_quality(*qualities),
            )
        )
    return replace(records[0], other_rates=tuple(records[1:]))


def missing_samples(record: Record) -> int:
    parts = (record, *record.other_rates)
    return sum(int(np.isnan(p.samples).sum()) for p in parts if p.samples.dtype.kind == "f")


def _first_instant(rows: Sequence[Sequence[SampleBlock]], start_ns: int, rate_hz: float) -> int:
    """The first instant from `start_ns` on at which most of the recorders sample."""
    instants = Counter(
        row[0].time_of(math.ceil((start_ns - row[0].start_ns) * rate_hz / SECOND_NS - 1e-3))
        for row in rows
        if row
    )
    return instants.most_common(1)[0][0] if instants else start_ns


def _laid_out(rows: Sequence[Sequence[SampleBlock]], first_ns: int, length: int) -> Samples:
    dtype = np.result_type(*({b.samples.dtype for row in rows for b in row} or {np.dtype("f4")}))
    samples = np.zeros((len(rows), length), dtype)
    holes: dict[int, Mask | slice] = {}
    for index, row in enumerate(rows):
        target, missing = samples[index], None
        # Where a clock stepped back and blocks disagree, the first to arrive is laid last.
        for block in reversed(row):
            at = round((block.start_ns - first_ns) * block.rate_hz / SECOND_NS)
            low, high = max(at, 0), min(at + len(block.samples), length)
            if low < high:
                target[low:high] = block.samples[low - at : high - at]
            if len(row) == 1 and high - low == length:
                break
            missing = np.ones(length, bool) if missing is None else missing
            missing[low : max(high, low)] = False
        if not row or (missing is not None and missing.any()):
            holes[index] = slice(None) if missing is None else missing
    if holes:
        samples = samples.astype(np.promote_types(dtype, np.float32), copy=False)
    for index, hole in holes.items():
        samples[index, hole] = np.nan
    return samples
