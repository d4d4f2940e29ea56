"""Automatic velocity picks against planted truth: `python -m benchmarks.accuracy.reflection`."""

import sys

import numpy as np

from processing.reflection.analysis import analyse
from processing.reflection.settings import ReflectionSettings
from tests.processing.reflection.gathers import LAYERED, SCENES, compare, gather_for, layered_gather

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
    for name, model in LAYERED.items():
        misfits = []
        for seed in range(max(seeds // 2, 1)):
            gather, t0_s, rms_m_s = layered_gather(*model, seed=seed)
            picks = analyse(gather, settings).picks
            misfits += [p.velocity_m_s / np.interp(p.t0_s, t0_s, rms_m_s) - 1 for p in picks]
        median, most = np.quantile(np.abs(misfits), [0.5, 0.95])
        print(f"{name}: {len(misfits)} picks, median {median:.1%}, 95th percentile {most:.1%}")
    for label, lines in (("noise alone", False), ("noise and straight events", True)):
        empty = [
            scene.but(events=(), multiples=(), lines=scene.lines if lines else ())
            for scene in SCENES.values()
        ]
        picked = [
            bool(analyse(gather_for(scene, 0.3, 100 + seed, seed % 2 == 1), settings).picks)
            for scene in empty
            for seed in range(4 * seeds)
        ]
        print(f"{label}: {sum(picked)} of {len(picked)} gathers got a pick")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6)
