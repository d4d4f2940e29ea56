"""Reading a survey's continuous samples back, also while it records or after a crash."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from acquisition.state.streams import SegmentSaved
from acquisition.store.folder import SurveyFolder
from acquisition.store.segments import read_segment, segment_sizes
from acquisition.store.spool import read_spool
from processing.block_tables import joined
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.timeline import Timeline

_SAMPLES_AT_ONCE = 50_000_000


def segment_name(number: int) -> str:
    return f"streams/{number:06d}.h5"


def spool_path(folder: SurveyFolder, number: int) -> Path:
    return folder.root / f"streams/{number:06d}.spool"


def numbered(folder: SurveyFolder, suffix: str) -> dict[int, Path]:
    """The segments (`.h5`) or the spools (`.spool`), in order."""
    paths = (path for path in folder.root.glob(f"streams/*{suffix}") if path.stem.isdecimal())
    return dict(sorted((int(path.stem), path) for path in paths))


def spooled_blocks(folder: SurveyFolder) -> list[SampleBlock]:
    blocks = []
    for path in numbered(folder, ".spool").values():
        # The writer may turn it into a segment at any moment.
        with contextlib.suppress(FileNotFoundError):
            blocks += read_spool(path)
    return blocks


def blocks_between(
    folder: SurveyFolder,
    segments: Iterable[SegmentSaved],
    start_ns: int,
    end_ns: int,
    is_wanted: Callable[[str], bool],
) -> list[SampleBlock]:
    """What the segments hold of a span. A damaged one leaves a gap."""
    blocks = []
    for segment in segments:
        if segment.start_ns < end_ns and segment.end_ns > start_ns:
            with contextlib.suppress(InputError):
                blocks += read_segment(folder.root / segment.path, start_ns, end_ns, is_wanted)
    return blocks


def all_runs(folder: SurveyFolder, problems: list[str]) -> Iterator[SampleBlock]:
    """Every stored sample once, stream by stream, in order of time."""

    @contextlib.contextmanager
    def skipping_damage(path: Path) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            problems.append(str(error))
            paths.remove(path)

    spooled = spooled_blocks(folder)
    paths = list(numbered(folder, ".h5").values())
    sizes = Counter({block.stream: 1 for block in spooled})
    for path in list(paths):
        with skipping_damage(path):
            for stream, count in segment_sizes(path):
                sizes[stream] += count
    for streams in _batches(sizes):
        blocks = [block for block in spooled if block.stream in streams]
        for path in list(paths):
            with skipping_damage(path):
                blocks += read_segment(path, is_wanted=streams.__contains__)
        timelines = {stream: Timeline(math.inf) for stream in streams}
        blocks.sort(key=lambda block: block.start_ns)
        yield from joined(part for block in blocks for part in timelines[block.stream].add(block))


def _batches(sizes: Counter[str]) -> Iterator[set[str]]:
    batch: set[str] = set()
    held = 0
    for stream, count in sorted(sizes.items()):
        if batch and held + count > _SAMPLES_AT_ONCE:
            yield batch
            batch, held = set(), 0
        batch.add(stream)
        held += count
    yield batch
