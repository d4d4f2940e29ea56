"""First breaks against the authors' picks, and faults planted in their records.

python -m benchmarks.accuracy.traces DATA_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from tests.processing.traces.gathers import (
    cropped,
    decimated,
    dmt_line,
    geometrics_line,
    pick_errors_s,
)
from tests.processing.traces.planting import trial

CHANGES = {
    "as recorded": lambda record: record,
    "at 1 ms": lambda record: decimated(record, 4),
    "0 to 256 ms only": lambda record: cropped(record, 0, 0.256),
}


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
        named, accused = trial(line, rounds, seed=11)
        for kind, hits in named.items():
            print(f"  {kind}: {np.mean(hits):.0%} of {len(hits)} named")
        print(f"  untouched traces flagged, clipping aside: {np.mean(accused):.1%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
