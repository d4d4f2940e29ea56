"""Automatic velocity picks against planted truth: `python -m benchmarks.accuracy.reflection`."""

import sys

import numpy as np

from processing.reflection.analysis import analyse
from processing.reflection.settings import ReflectionSettings
from tests.processing.reflection.gathers import SCENES, compare, gather_for

NOISES = ((0.0, False), (0.2, False), (1.0, False), (0.5, True))


def main(seeds: int) -> None:
    settings = ReflectionSettings()
    print("scene      noise          found  stray  median error  worst error")
    for name, scene in SCENES.items():
        for noise, coloured in NOISES:
            gathers = (gather_for(scene, noise, seed, coloured) for seed in range(seeds))
            results = [compare(scene, analyse(gather, settings).picks) for gather in gathers]
            errors = np.array([error for found, _ in results for error in found] or [np.nan])
            print(
                f"{name:10} {noise:3} {'in band' if coloured else 'white':8}"
                f"{np.isfinite(errors).sum():4}/{seeds * len(scene.events):<3}"
                f"{sum(len(stray) for _, stray in results):6}"
                f"{np.median(errors):14.2%}{errors.max():13.2%}"
            )
    for label, lines in (("noise alone", False), ("noise and straight events", True)):
        empty = [
            scene.but(events=(), multiples=(), lines=scene.lines if lines else ())
            for scene in SCENES.values()
        ]
        picked = [
            bool(analyse(gather_for(scene, 0.3, seed, seed % 2 == 1), settings).picks)
            for scene in empty
            for seed in range(2 * seeds)
        ]
        print(f"{label}: {sum(picked)} of {len(picked)} gathers got a pick")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
