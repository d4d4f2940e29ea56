"""Polarization against planted truth: `python -m benchmarks.accuracy.polarization [DATA]`.

DATA is a folder that holds three-component/icequake.mseed.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import obspy

from devices.formats.records import read_records
from processing.filters import band_pass
from processing.polarization.measuring import measure, window_of
from processing.polarization.stations import stations_of
from processing.polarization.window import polarization_of
from tests.processing.polarization import planted
from tests.processing.polarization.trials import (
    KINDS,
    cone_trials,
    orientations,
    rough_spread,
    spread_trials,
)

OBSPY = Path(obspy.__file__).parent
# Real noise: the file, its quiet stretch in seconds, and the planted wave's frequency.
NOISES = (
    ("signal/tests/data/BW.UH3._.SH*", 40, 200, 8.0),
    ("io/seisan/tests/data/2005-07-23-1452-04S.CER___030", 0, 29, 4.0),
    ("io/ah/tests/data/hrv.lh.zne", 0, 2400, 0.15),
)


def directions(errors_deg, stated_deg) -> str:
    covered = np.mean(np.less_equal(errors_deg, stated_deg))
    median_deg = np.median(errors_deg)
    return f"{len(errors_deg)} directions, median error {median_deg:.2f}°, covered {covered:.1%}"


def cones(rng) -> None:
    for band_hz, deviation in ((None, 0.025), ((10, 80), 0.025), (None, 0.1)):
        print(f"Cones of 3 to 8; noise band {band_hz}, gains uneven by {deviation:.1%}")
        for kind in KINDS:
            count = 600 if kind == "P" else 120
            right, *found = cone_trials(rng, kind, count, band_hz=band_hz, gain_deviation=deviation)
            print(
                f"  {kind:13} {right:.1%} right",
                directions(*found) if kind in ("P", "Rayleigh") else "",
            )
    for sensors in (3, 4, 5, 8):
        trials = [planted.cone_trial(rng, "P", sensors, None, 0.1) for _ in range(200)]
        found = [(polarization_of(r, rows, planted.WINDOW), deg) for r, rows, deg in trials]
        pairs = [
            (planted.apart_deg(p.back_azimuth_deg, deg), p.uncertainty_deg)
            for p, deg in found
            if p.back_azimuth_deg is not None
        ]
        print(f"P on {sensors} sensors, gains uneven by 10 %:", directions(*np.transpose(pairs)))


def real_noise(rng) -> None:
    rows = planted.rows_of(planted.ZNE)
    for name, start_s, end_s, frequency_hz in NOISES:
        stream = obspy.read(OBSPY / name).sort(reverse=True)
        dt_s = stream[0].stats.delta
        noise = np.array(
            [t.data[round(start_s / dt_s) : round(end_s / dt_s)] for t in stream], float
        )
        times_s, length = dt_s * np.arange(noise.shape[1]), round(4 / frequency_hz / dt_s)
        level = band_pass(noise, dt_s, frequency_hz / 2, 2 * frequency_hz).std()
        errors_deg, stated_deg, false = [], [], 0
        for _ in range(200):
            first, truth_deg = rng.integers(2 * length, len(times_s) - length), rng.uniform(0, 360)
            shape = (
                15 * level * planted.pulse(frequency_hz, times_s[first + length // 2], 0, times_s)
            )
            wave = rows @ np.outer(planted.vector(truth_deg + 180, 55), shape)
            window = slice(first, first + length)
            false += polarization_of(noise, rows, window).back_azimuth_deg is not None
            found = polarization_of(noise + wave, rows, window)
            if found.back_azimuth_deg is not None:
                errors_deg.append(planted.apart_deg(found.back_azimuth_deg, truth_deg))
                stated_deg.append(found.uncertainty_deg)
        print(f"P in the noise of {stream[0].stats.station}: {directions(errors_deg, stated_deg)}")
        print(f"  the noise alone got a direction {false} times in 200")


def spreads(rng) -> None:
    kinds = ["rotated", "rotated", "reversed", "swapped", "tilted", "gain"]
    cone = [(72.0 * n, 35.0) for n in range(5)]
    for name, count, options in (
        ("Shots all round", 80, {}),
        ("Shots all round, cones of 5", 30, {"axes": cone}),
        ("Shots in line", 40, {"in_line": True}),
    ):
        counts = spread_trials(rng, kinds, count, **options)
        print(f"{name}: {counts['accused']} of {counts['sound']} sound stations accused")
        for kind in dict.fromkeys(kinds):
            outcomes = ("named", "listed", "wrong", "missed")
            print(f"  {kind:9}", *(f"{outcome} {counts[kind, outcome]}" for outcome in outcomes))
    accused = sum(len(orientations(rough_spread(rng, 48)).diagnoses) for _ in range(10))
    print(f"Rough ground, 48 shots: {accused} of 400 sound stations accused")


def icequake(data: Path) -> None:
    (record,) = read_records(data / "three-component/icequake.mseed")
    found = [
        measure(record, station, window_of(record, start_s, start_s + 0.3), (10, 124)).polarization
        for start_s in np.arange(0.2, 5.5, 0.3)
        for station in stations_of(record)
    ]
    stated_deg = [p.uncertainty_deg for p in found if p.back_azimuth_deg is not None]
    print(f"Icequake, {len(found)} windows: {dict(Counter(p.wave.label for p in found))}")
    print(
        f"  {len(stated_deg)} directions, with a median uncertainty of {np.median(stated_deg):.0f}°"
    )


if __name__ == "__main__":
    for seed, part in enumerate((cones, real_noise, spreads), 100):
        part(np.random.default_rng(seed))
    if sys.argv[1:]:
        icequake(Path(sys.argv[1]))
