"""Soundings against planted truth: `python -m benchmarks.accuracy.sounding [TRIALS [DATA]]`.

DATA is a folder of real sheets with an expected.json that holds pyGIMLi's misfits.
"""

import json
import sys
from pathlib import Path

import numpy as np

from devices.formats.soundings import read_soundings
from processing.sounding.curve import Curve
from processing.sounding.inversion import invert
from processing.sounding.outliers import off_curve
from processing.sounding.qc import judge
from processing.sounding.settings import ModelOptions
from tests.processing.sounding.earths import random_earth, random_shifts, sounding_over, spoilt
from tests.processing.sounding.trials import layers_held, narrowing


def ranges(trials: int) -> None:
    for given, shifts, noise in [(1, 0, 0.03), (1, 1, 0.03), (1, 0, 0.07), (0, 1, 0.03)]:
        rng = np.random.default_rng(1)
        results = [layers_held(rng, 3 + n % 2, noise, given, shifts) for n in range(trials)]
        counted = [held for held in results if held]
        print(
            f"count {'given' if given else 'found'}, shifts {bool(shifts)}, noise {noise:.0%}: "
            f"right count {len(counted)}/{trials}, layers held {np.concatenate(counted).mean():.1%}"
            f", whole models {np.mean([all(held) for held in counted]):.1%}"
        )


def advice(trials: int) -> None:
    rng = np.random.default_rng(2)
    for count in (12, 22):
        gains = np.array([narrowing(rng, 3 + n % 2, count) for n in range(trials)])
        mean, median = gains.mean(axis=0), np.median(gains, axis=0)
        print(
            f"after {count} readings: advised narrows by {mean[0]:.1%} (median {median[0]:.1%}), "
            f"random by {mean[1]:.1%} ({median[1]:.1%}); "
            f"advised is better in {np.mean(gains[:, 0] > gains[:, 1]):.0%}"
        )


def flags(trials: int) -> None:
    rng = np.random.default_rng(3)
    false, found, readings = 0, 0, 0
    for n in range(trials):
        earth = random_earth(rng, 3 + n % 2)
        good = sounding_over(*earth, noise=0.03, rng=rng, shifts=random_shifts(rng, 0.04))
        readings += len(good.readings)
        off = off_curve(good.readings)
        false += sum(bool(one) or index in off for index, one in enumerate(judge(good)))
        index = int(rng.integers(len(good.readings)))
        bad = spoilt(good, index, 1.4 ** rng.choice([-1, 1]))
        found += bool(judge(bad)[index]) or index in off_curve(bad.readings)
    print(f"good readings flagged: {false}/{readings}; errors of 40 % found: {found}/{trials}")


def real_sheets(folder: Path) -> None:
    misfits = []
    for name, entries in json.loads((folder / "expected.json").read_text()).items():
        if name.startswith("soundings/"):
            for sounding, entry in zip(read_soundings(folder / name), entries, strict=True):
                if known := entry["misfit_percent"].get("4"):
                    fit = invert(Curve(sounding.readings, False), ModelOptions(4, False))
                    misfits.append((fit.misfit_percent, known["pygimli"], known["lowest_found"]))
    ours, theirs, lowest = np.array(misfits).T
    print(
        f"{len(ours)} real soundings, four layers: median misfit {np.median(ours):.2f} % against "
        f"{np.median(theirs):.2f} %; at worst {max(ours / theirs):.3f} of pyGIMLi's and "
        f"{max(ours / lowest):.3f} of the lowest known"
    )


if __name__ == "__main__":
    if len(sys.argv) > 2:
        real_sheets(Path(sys.argv[2]))
    for measure in (ranges, advice, flags):
        measure(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
