"""Doghouse beside its peers: the same input, the results compared, and then both timed in turn."""

import gc
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from acquisition.memory import keep_freed_memory

SUBJECTS = ("polarization", "moveout", "records", "sounding")
_ROUNDS = 7
_ROUND_S = 0.1
_SLOW_S = 2.0


@dataclass(frozen=True)
class Contest:
    work: str
    peer: str
    ours: Callable[[], object]
    theirs: Callable[[], object]
    agree: Callable[..., str]
    """Takes both results, asserts that they agree, and says how closely."""
    target: float | None = None
    two_threads: bool = False


def contests(scratch: Path, field_data: Path | None, subjects=SUBJECTS) -> Iterator[Contest]:
    for subject in subjects:
        yield from import_module(f"{__name__}.{subject}").contests(scratch, field_data)


def measure(scratch: Path, field_data: Path | None, subjects=SUBJECTS) -> Iterator[dict]:
    keep_freed_memory()  # As our commands do; here it serves both sides.
    # ObsPy warns of every SEG-2 file that it reads.
    warnings.filterwarnings("ignore", module="obspy")
    for contest in contests(scratch, field_data, subjects):
        # This first call also compiles, and fills both sides' caches.
        agreement = contest.agree(contest.ours(), contest.theirs())
        gc.collect()
        gc.freeze()  # Or either side would pay for the collector's visits to the other's modules.
        ours_s, theirs_s = _seconds_each(contest, 1)
        row = {"work": contest.work, "peer": contest.peer, "agreement": agreement}
        row |= {"ours_ms": _rounded(1e3 * ours_s), "peer_ms": _rounded(1e3 * theirs_s)}
        row |= {"times_faster": _rounded(theirs_s / ours_s), "target": contest.target}
        if contest.two_threads:
            ours_s, theirs_s = _seconds_each(contest, 2)
            row["two_threads_ours_peer_ms"] = _rounded(1e3 * ours_s), _rounded(1e3 * theirs_s)
            row["two_threads_times_faster"] = _rounded(theirs_s / ours_s)
        yield row


def _seconds_each(contest: Contest, threads: int) -> list[float]:
    """The median time for a call, while `threads` of them run at once. The sides take turns."""

    def timed(call: Callable[[], object], calls: int) -> float:
        def repeat(_thread: int = 0) -> None:
            for _ in range(calls):
                call()

        began = time.perf_counter()
        repeat() if threads == 1 else list(pool.map(repeat, range(threads)))
        return (time.perf_counter() - began) / calls / threads

    with ThreadPoolExecutor(threads) as pool:
        sides = contest.ours, contest.theirs
        once_s = [timed(call, 1) for call in sides]
        calls = [max(round(_ROUND_S / seconds), 1) for seconds in once_s]
        rounds = range(3 if max(once_s) > _SLOW_S else _ROUNDS)
        times_s = [list(map(timed, sides, calls)) for _ in rounds]
    return [statistics.median(side) for side in zip(*times_s, strict=True)]


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
