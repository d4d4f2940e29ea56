"""First breaks against the authors' picks, and faults planted in their records.

python -m benchmarks.accuracy.traces DATA_FOLDER
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.record import Record
from processing.traces.inspection import Flag
from tests.processing.traces.gathers import (
    cropped,
    decimated,
    dmt_line,
    geometrics_line,
    inspect,
    pick_errors_s,
)
from tests.processing.traces.planting import trial


def with_hum(record: Record) -> Record:
    """At 50.05 Hz, with the amplitude of the median trace's RMS."""
    angles = 2 * np.pi * 50.05 * record.times_s + np.arange(len(record.traces))[:, None]
    size = np.median(record.samples.std(axis=1))
    return replace(record, samples=record.samples + size * np.sin(angles))


CHANGES = {
    "as recorded": lambda record: record,
    "at 1 ms": lambda record: decimated(record, 4),
    "0 to 256 ms only": lambda record: cropped(record, 0, 0.256),
    "with hum on every trace": with_hum,
}


def reversals_named(line: list[tuple[Record, Floats]], run: int) -> float:
    """Every picked trace is reversed in its turn, in runs of `run` that lie 11 traces apart."""
    named = []
    for record, picks_s in line:
        for first in range(0, 10 + run, run):
            rows = ((np.arange(len(picks_s)) - first) % (10 + run) < run) & np.isfinite(picks_s)
            turned = replace(record, samples=record.samples * np.where(rows, -1, 1)[:, None])
            named += inspect(turned).flagged(Flag.REVERSED)[rows].tolist()
    return float(np.mean(named))


def main(data: Path) -> None:
    for name, read, rounds in (("Geometrics", geometrics_line, 30), ("DMT", dmt_line, 10)):
        line = list(read(data))
        print(name)
        for label, change in CHANGES.items():
            errors_ms = 1e3 * pick_errors_s(line, change)
            print(
                f"  {label}: {np.mean(np.abs(errors_ms) <= 3):.1%} of {len(errors_ms)} within "
                f"3 ms; median error {np.nanmedian(errors_ms):+.1f} ms"
            )
        for run in (1, 2):
            print(f"  each trace reversed, {run} at a time: {reversals_named(line, run):.1%} named")
        named, accused = trial(line, rounds, seed=11)
        for kind, hits in named.items():
            print(f"  {kind}: {np.mean(hits):.0%} of {len(hits)} named")
        print(f"  untouched traces flagged, clipping aside: {np.mean(accused):.1%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
