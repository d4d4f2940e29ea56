"""Cutting shots afterwards, from stored streams, miniSEED or nodes' SEG-D, and a list of times."""

import asyncio
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from acquisition.session import Session
from acquisition.state.shots import Shots
from acquisition.state.streams import TimeBreak
from acquisition.store.folder import SurveyFolder
from acquisition.store.segments import read_segment
from acquisition.store.spool import read_spool
from acquisition.streams.cutting import cut_record, window_of
from acquisition.streams.stored import numbered
from devices.formats.records import format_of, mseed, segd
from devices.formats.records.segd.blocks import block_readers
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.record import Source
from processing.times import SECOND_NS, TimeQuality, to_iso

_BYTES_AT_ONCE = 500_000_000

_Reader = Callable[[], list[SampleBlock]]


async def cut_shots(
    session: Session, paths: Sequence[Path], times: Sequence[tuple[int, str | None]]
) -> list[str]:
    """Store a shot for each time that the survey doesn't have yet. Return what went wrong."""
    plan, problems = session.plan, list[str]()
    have = {row.saved.shot_time_ns for row in session.state[Shots].rows.values()}
    breaks = []
    for time_ns, point in sorted(dict(times).items()):
        if time_ns not in have:
            planned = plan.shot_points_by_name.get(point or "")
            source = planned.source if planned else Source(point)
            breaks.append(TimeBreak(time_ns, TimeQuality.UNKNOWN, source))
    readers = list(_readers(paths, problems))
    spans, rates_hz = await asyncio.to_thread(_survey, readers, problems)
    shot_bytes = 4 * sum(rates_hz.values()) * (plan.record.length_s + plan.record.pre_trigger_s)
    batch = max(int(_BYTES_AT_ONCE / max(shot_bytes, 1)), 1)
    for first in range(0, len(breaks), batch):
        own = breaks[first : first + batch]
        windows = [window_of(time_break, plan) for time_break in own]
        gathered = await asyncio.to_thread(_gather, spans, windows)
        for time_break, blocks in zip(own, gathered, strict=True):
            if blocks:
                record = await asyncio.to_thread(cut_record, blocks, time_break, plan, rates_hz)
                await session.save_shot(record)
            else:
                problems.append(f"No samples at {to_iso(time_break.time_ns)}. Are the times UTC?")
    return problems


def _readers(paths: Sequence[Path], problems: list[str]) -> Iterator[_Reader]:
    def of_file(path: Path, *, named: bool) -> Iterator[_Reader]:
        try:
            if (found := format_of(path)) is mseed.FORMAT:
                yield from mseed.block_readers(path, lambda at: problems.append(f"{path}: {at}."))
            elif found is segd.FORMAT:
                yield from block_readers(path)
            elif named:
                problems.append(f"{path}: neither miniSEED, SEG-D nor a survey with streams.")
        except InputError as error:
            problems.append(str(error))

    for path in paths:
        if (folder := SurveyFolder(path)).exists:
            for suffix, read in ((".h5", read_segment), (".spool", read_spool)):
                yield from (partial(read, file) for file in numbered(folder, suffix).values())
        elif path.is_dir():
            for file in sorted(filter(Path.is_file, path.rglob("*"))):
                yield from of_file(file, named=False)
        else:
            yield from of_file(path, named=True)


def _survey(
    readers: list[_Reader], problems: list[str]
) -> tuple[list[tuple[int, int, _Reader]], dict[str, float]]:
    """The span of each file that can be read, and the rate of every stream."""
    spans, rates_hz = [], dict[str, float]()
    for read in readers:
        try:
            if blocks := read():
                rates_hz |= {block.stream: block.rate_hz for block in blocks}
                spans.append((min(b.start_ns for b in blocks), max(b.end_ns for b in blocks), read))
        except InputError as error:
            problems.append(str(error))
    return spans, rates_hz


def _gather(
    spans: list[tuple[int, int, _Reader]], windows: list[tuple[int, int]]
) -> list[list[SampleBlock]]:
    """For each window, copies of just the samples that it needs: a piece at a time is in memory."""
    gathered: list[list[SampleBlock]] = [[] for _ in windows]
    for start_ns, end_ns, read in spans:
        for block in read() if start_ns < windows[-1][1] and end_ns > windows[0][0] else ():
            index = bisect_left(windows, block.start_ns, key=lambda window: window[1])
            while index < len(windows) and windows[index][0] < block.end_ns:
                low_ns, high_ns = windows[index]
                margin_ns = round(SECOND_NS / block.rate_hz)
                gathered[index].append(block.between(low_ns - margin_ns, high_ns + margin_ns))
                index += 1
    return gathered
