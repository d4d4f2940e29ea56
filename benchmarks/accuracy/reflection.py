"""Automatic velocity picks against planted truth: `python -m benchmarks.accuracy.reflection`."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from processing.reflection.analysis import analyse
from processing.reflection.settings import ReflectionSettings
from tests.processing.reflection import strangers
from tests.processing.reflection.gathers import LAYERED, SCENES, compare, gather_for, layered_gather

NOISES = ((0.2, False), (1.0, False), (0.5, True))
IMITATIONS: dict[str, Callable[[int], strangers.Made]] = {
    "hard rock": partial(strangers.hard_rock, noise=1.5, statics_s=0.003),
    "hard rock, noisier": partial(strangers.hard_rock, noise=2.0, statics_s=0.004),
    "hard rock without reflections": partial(strangers.hard_rock, signal=0),
    "marine": partial(strangers.marine, bounce=0.5),
}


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


def of_random_design(seeds: range) -> None:
    settings = ReflectionSettings()
    for kind, noise in (("ricker", 0.3), ("ricker", 1.0), ("minimum", 0.3), ("minimum", 1.0)):
        gathers = (strangers.hyperbolae(seed, kind, noise) for seed in seeds)
        results = [strangers.errors_of(m, analyse(m.gather(), settings).picks) for m in gathers]
        errors = np.abs(np.concatenate([found for found, _ in results]))
        print(
            f"{kind}, noise {noise}: {np.isfinite(errors).sum()} of {len(errors)} found, "
            f"{sum(len(strays) for _, strays in results)} stray, median "
            f"{np.nanmedian(errors):.2%}, worst {np.nanmax(errors):.1%}"
        )


def imitations(seeds: range) -> None:
    for name, make in IMITATIONS.items():
        misfits = [
            strangers.misfits_of(made, analyse(made.gather(), ReflectionSettings()).picks)
            for made in map(make, seeds)
        ]
        counts = [len(one) for one in misfits]
        median, most = np.quantile(np.abs(np.concatenate(misfits)).tolist() or [0], [0.5, 0.95])
        print(
            f"{name}: {min(counts)} to {max(counts)} picks, none on {counts.count(0)} of "
            f"{len(counts)}; median {median:.1%}, 95th percentile {most:.1%}"
        )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 6
    main(count)
    of_random_design(range(1000, 1000 + 5 * count))
    imitations(range(1000, 1000 + 2 * count))
