"""How often `doghouse curve`'s 95 % intervals hold the truth, and how well it follows an event.

Run from the project's root: python -m benchmarks.accuracy.curves
"""

import numpy as np

from processing.curves.estimates import read_curve
from processing.curves.following import follow
from processing.curves.picks import Curve
from processing.errors import InputError
from tests.processing.curves.fermat import gather_with, mirrored_s

TRUTH = 2500.0, 600.0, 12.0
SPREADS = {
    "24 even, split": np.linspace(-920, 920, 24),
    "24 even, off end": np.linspace(100, 1480, 24),
    "16 uneven": np.sort(np.random.default_rng(1).uniform(-500, 1400, 16)),
    "6 uneven": np.array([-600.0, -450, 100, 180, 900, 1300]),
}


def coverage(offsets_m: np.ndarray, trials: int, likeness: float = 0.0) -> str:
    rng = np.random.default_rng(0)
    held, strays = [], 0
    for _ in range(trials):
        errors_s = rng.normal(0, 0.002, len(offsets_m))
        for index in range(1, len(errors_s)):
            errors_s[index] = (
                likeness * errors_s[index - 1] + (1 - likeness**2) ** 0.5 * errors_s[index]
            )
        reading = read_curve(Curve(offsets_m, mirrored_s(offsets_m, *TRUTH) + errors_s))
        strays += len(reading.strays) > 0
        figures = [(e.velocity_m_s, e.depth_m, e.dip_deg) for e in reading.estimates]
        held.append(
            [
                [abs(m.value - t) <= m.error for m, t in zip(row, TRUTH, strict=True)]
                for row in figures
            ]
        )
    shares = np.mean(held, axis=0)
    return f"{shares.min():.1%} to {shares.max():.1%}; a good pick dropped in {strays} of {trials}"


def following(traces: int, noise: float, trials: int, event: bool) -> str:
    rng = np.random.default_rng(0)
    offsets_m = np.linspace(-400, 1000, traces)
    times_s = mirrored_s(offsets_m, *TRUTH)
    misses = []
    for _ in range(trials):
        gather = gather_with(offsets_m, [times_s] * event, noise, rng)
        try:
            best = read_curve(follow(gather, 0.483, 0.0)).best
        except InputError:
            continue
        speed = best.velocity_m_s if best else None
        misses.append((abs(speed.value - TRUTH[0]), speed.error) if speed else (np.inf, 0))
    text = f"followed {len(misses)} of {trials}"
    if misses and event:
        miss, error = np.array(misses).T
        text += f"; velocity off by {miss.max() / TRUTH[0]:.1%} at worst"
        text += f", within its interval in {np.sum(miss <= error)}"
    return text


if __name__ == "__main__":
    for name, spread_m in SPREADS.items():
        print(f"{name}: {coverage(spread_m, 1000)}")
    print(
        f"48 even, neighbours' errors alike (0.6): {coverage(np.linspace(-920, 920, 48), 500, 0.6)}"
    )
    for count, level in ((48, 0.25), (48, 0.5), (24, 0.25), (12, 0.1)):
        print(f"{count} traces, noise {level}: {following(count, level, 40, True)}")
    for count in (12, 48):
        print(f"{count} traces of pure noise: {following(count, 1.0, 50, False)}")
