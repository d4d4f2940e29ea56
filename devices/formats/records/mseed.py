"""miniSEED 2 and 3 files. Rows follow the order in which the channels first appear."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from devices import mseed
from devices.formats.records import CutOffError, RecordFormat, check_size
from processing.assembly import assemble, default_traces, missing_samples, stream_codes
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.record import EAST, NORTH, UP, Axis, Record, Trace, TraceKind
from processing.text import counted
from processing.times import SECOND_NS

_TRIAXIAL_TILT_DEG = 35.264
_ASSUMED_AXES: tuple[tuple[dict[str, Axis], str], ...] = (
    ({"Z": UP, "1": NORTH, "2": EAST}, "1 is taken as north and 2 as east"),
    ({"Z": UP, "Y": NORTH, "X": EAST}, "Y is taken as north and X as east"),
    (
        {k: Axis(deg, _TRIAXIAL_TILT_DEG) for k, deg in {"U": 90, "V": 330, "W": 210}.items()},
        "U, V and W are taken as a symmetric triaxial at azimuths 90°, 330° and 210°",
    ),
)
# Slow channels of clock quality, voltage, temperature and mass position.
_STATE_OF_HEALTH = re.compile(r"[LVU][CEKM].")
_VOLUME_HEADER = re.compile(rb"[0-9]{6}V [0-9 ]{7}")
_DATA_HEADER = re.compile(rb"MS\x03|[0-9]{6}[DRQM][ \0]")
_SHORTEST_RECORD_BYTES = 128
_MOST_GROWTH = 16
_ALWAYS_ALLOWED_SAMPLES = 8_000_000


def read_blocks(
    path: Path, on_damage: Callable[[str], object] = lambda _: None
) -> Iterator[SampleBlock]:
    """The file's samples as it holds them, for cutting shots out of a continuous recording."""
    data = path.read_bytes()
    # A full SEED volume begins with headers that describe its stations.
    if _VOLUME_HEADER.match(data) and (first := _DATA_HEADER.search(data)):
        data = bytes(first.start()) + data[first.start() :]
    return mseed.read_blocks(data, on_damage)


def _read(path: Path) -> Iterator[Record]:
    damage: list[str] = []
    blocks = list(read_blocks(path, damage.append))
    if not blocks and damage:
        raise CutOffError(f"it holds no whole record: {damage[0]}. Copy it again.")
    if not blocks:
        raise InputError("its records hold no samples, only logs or headers.")
    notes = []
    if damage:
        more = f", and so in {counted(len(damage) - 1, 'more place')}" if damage[1:] else ""
        notes.append(f"The file is damaged or cut off: {damage[0]}{more}. The rest was read.")
    traces = _traces(list(dict.fromkeys(block.stream for block in blocks)), notes)
    for run in _runs(blocks):
        yield _record(run, traces, notes)


def _traces(streams: list[str], notes: list[str]) -> dict[str, Trace]:
    health = [s for s in streams if _STATE_OF_HEALTH.fullmatch(stream_codes(s)[3])]
    traces = default_traces(stream for stream in streams if stream not in health)
    stations: dict[str, dict[str, str]] = {}
    for stream, trace in traces.items():
        stations.setdefault(trace.station, {})[stream[-1].upper()] = stream
    for axes, assumption in _ASSUMED_AXES:
        matching = [letters for letters in stations.values() if letters.keys() == axes.keys()]
        for letters in matching:
            traces |= {s: replace(traces[s], axis=axes[letter]) for letter, s in letters.items()}
        if matching:
            notes.append(
                f"The channel codes give no bearings: {assumption}. If not, give the axes."
            )
    traces |= {s: Trace(stream_codes(s)[1], s, TraceKind.AUXILIARY) for s in health}
    return {stream: traces[stream] for stream in streams}


def _runs(blocks: list[SampleBlock]) -> list[list[SampleBlock]]:
    """One for each record: a pause on all channels that outlasts the data on both sides of it
    is no gap, but the time between two shots or events."""
    spans: list[list[int]] = []
    span_of = {}
    for block in sorted(blocks, key=lambda block: block.start_ns):
        if not spans or block.start_ns > spans[-1][1] + SECOND_NS / block.rate_hz:
            spans.append([block.start_ns, block.end_ns])
        spans[-1][1] = max(spans[-1][1], block.end_ns)
        span_of[block] = len(spans) - 1
    run_of = [0]
    for (start_ns, end_ns), (next_ns, next_end_ns) in pairwise(spans):
        pause_ns = next_ns - end_ns
        apart = pause_ns > max(end_ns - start_ns, next_end_ns - next_ns) or pause_ns > 600e9
        run_of.append(run_of[-1] + apart)
    runs: list[list[SampleBlock]] = [[] for _ in range(run_of[-1] + 1)]
    for block in blocks:
        runs[run_of[span_of[block]]].append(block)
    return runs


def _record(blocks: list[SampleBlock], traces: dict[str, Trace], notes: list[str]) -> Record:
    rates_hz: dict[str, float] = {}
    for block in blocks:
        rates_hz.setdefault(block.stream, block.rate_hz)
    # Some recorders write the rate that they measured, which wanders from record to record.
    usual_hz: dict[str, float] = {}
    for stream, rate_hz in rates_hz.items():
        rates_hz[stream] = usual_hz.setdefault(f"{rate_hz:.4g}", rate_hz)
    kept = [
        replace(block, rate_hz=rates_hz[block.stream])
        for block in blocks
        if abs(block.rate_hz / rates_hz[block.stream] - 1) < 1e-3
    ]
    timed = [b for b in kept if traces[b.stream].kind is TraceKind.SEISMIC] or kept
    start_ns, end_ns = min(b.start_ns for b in timed), max(b.end_ns for b in timed)
    check_size(len(rates_hz), round((end_ns - start_ns) / SECOND_NS * max(rates_hz.values())))
    laid_out = (end_ns - start_ns) / SECOND_NS * sum(rates_hz.values())
    if laid_out > _MOST_GROWTH * sum(len(b.samples) for b in kept) + _ALWAYS_ALLOWED_SAMPLES:
        raise InputError(
            "its channels cover very different times, and would be nearly all gaps. Save those "
            "that belong together in a file of their own."
        )
    present = {stream: trace for stream, trace in traces.items() if stream in rates_hz}
    # Channels are put on the nearest instant, which may be up to half a sample early.
    early_ns = round(0.499 * SECOND_NS / max(rates_hz.values()))
    span_ns = start_ns - early_ns, end_ns - early_ns
    record = assemble(kept, *span_ns, traces=present, rates_hz=rates_hz)
    notes = list(notes)
    if len(kept) < len(blocks):
        changed = counted(len(blocks) - len(kept), "block")
        notes.append(f"A channel changes its sample rate midway; {changed} had to be left out.")
    if record.other_rates:
        others = counted(sum(len(other.traces) for other in record.other_rates), "channel")
        notes.append(f"{others} at another sample rate: stored with the shot, but not judged.")
    if missing := missing_samples(record):
        notes.append(
            f"Channels have gaps or unequal lengths: {counted(missing, 'sample')} missing."
        )
    return replace(record, notes=tuple(notes))


def _recognises(head: bytes, size: int) -> bool:
    if _VOLUME_HEADER.match(head) or (mseed.HEADER.match(head) and mseed.record_length(head)):
        return True
    if size < _SHORTEST_RECORD_BYTES * 4 and _DATA_HEADER.match(head):
        return True
    # The first record may be blank or damaged.
    for start in range(0, len(head), _SHORTEST_RECORD_BYTES):
        if mseed.HEADER.match(head, start) and (length := mseed.record_length(head, start)):
            try:
                return mseed.decode_record(head[start : start + length]) is not None
            except mseed.RecordError:
                continue
    return False


FORMAT = RecordFormat("miniSEED", _recognises, _read, rank=1)
