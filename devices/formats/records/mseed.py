"""miniSEED 2 and 3 files. Rows follow the order in which the channels first appear."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from devices import mseed
from devices.formats.records import CutOffError, RecordFormat, check_size
from devices.formats.records._mseed_pieces import DATA_HEADER, VOLUME_HEADER, Piece, pieces_of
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
_SHORTEST_RECORD_BYTES = 128
_MOST_GROWTH = 16
_ALWAYS_ALLOWED_SAMPLES = 8_000_000
LONGEST_WHOLE_SAMPLES, PART_SAMPLES = 64_000_000, 16_000_000
_MOST_PARTS = 10_000
_SHORTEST_PART_S = 60
"""No shot is longer, so none is ever split."""


def block_readers(
    path: Path, on_damage: Callable[[str], object] = lambda _: None
) -> list[Callable[[], list[SampleBlock]]]:
    """A function for each piece of the file, for cutting shots out of a continuous recording."""
    return [piece.blocks for piece in pieces_of(path, on_damage, keep=False)[0]]


def _read(path: Path) -> Iterator[Record]:
    damage: list[str] = []
    pieces, rates_hz = pieces_of(path, damage.append, keep=True)
    if not pieces and damage:
        raise CutOffError(f"it holds no whole record: {damage[0]}. Copy it again.")
    if not pieces:
        raise InputError("its records hold no samples, only logs or headers.")
    notes = []
    if damage:
        more = f", and so in {counted(len(damage) - 1, 'more place')}" if damage[1:] else ""
        notes.append(f"The file is damaged or cut off: {damage[0]}{more}. The rest was read.")
    traces = _traces(list(rates_hz), notes)
    for run in _runs(pieces):
        start_ns, end_ns = min(p.start_ns for p in run), max(p.end_ns for p in run)
        length_s = (end_ns - start_ns) / SECOND_NS
        samples = sum(piece.samples for piece in run)
        if samples <= LONGEST_WHOLE_SAMPLES or length_s <= 2 * _SHORTEST_PART_S:
            yield _record([block for piece in run for block in piece.blocks()], traces, notes)
            continue
        part_s = max(int(PART_SAMPLES / sum(rates_hz.values())), _SHORTEST_PART_S)
        note = (
            f"A long recording, split every {part_s:,} s. To make shots of it, use `doghouse cut`."
        )
        for blocks in _parts(run, start_ns, part_s * SECOND_NS):
            yield _record(blocks, traces, [*notes, note])


def _parts(run: list[Piece], start_ns: int, part_ns: int) -> Iterator[list[SampleBlock]]:
    """The blocks of each part that has any, cut so that every sample is in one."""
    touching: dict[int, list[Piece]] = {}
    for piece in run:
        first, last = ((at - start_ns) // part_ns for at in (piece.start_ns, piece.end_ns))
        if last - first > _MOST_PARTS:
            raise InputError("a record's length in time is impossible: the file is damaged.")
        for part in range(first, last + 1):
            touching.setdefault(part, []).append(piece)
    for part, pieces in sorted(touching.items()):
        span_ns = start_ns + part * part_ns, start_ns + (part + 1) * part_ns
        inside = (block.between(*span_ns) for piece in pieces for block in piece.blocks())
        if blocks := [block for block in inside if len(block.samples)]:
            yield blocks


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


def _runs(pieces: list[Piece]) -> list[list[Piece]]:
    """One for each record: a pause on all channels that outlasts the data on both sides of it
    is no gap, but the time between two shots or events."""
    spans: list[list[int]] = []
    span_of = {}
    for piece in sorted(pieces, key=lambda piece: piece.start_ns):
        if not spans or piece.start_ns > spans[-1][1] + piece.sample_ns:
            spans.append([piece.start_ns, piece.end_ns])
        spans[-1][1] = max(spans[-1][1], piece.end_ns)
        span_of[piece] = len(spans) - 1
    run_of = [0]
    for (start_ns, end_ns), (next_ns, next_end_ns) in pairwise(spans):
        pause_ns = next_ns - end_ns
        apart = pause_ns > max(end_ns - start_ns, next_end_ns - next_ns) or pause_ns > 600e9
        run_of.append(run_of[-1] + apart)
    runs: list[list[Piece]] = [[] for _ in range(run_of[-1] + 1)]
    for piece in pieces:
        runs[run_of[span_of[piece]]].append(piece)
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
    if VOLUME_HEADER.match(head) or (mseed.HEADER.match(head) and mseed.record_length(head)):
        return True
    if (size < _SHORTEST_RECORD_BYTES * 4 or size in mseed.UNSTATED_LENGTHS) and DATA_HEADER.match(
        head
    ):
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
