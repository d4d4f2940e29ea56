"""Many planted cases, counted: for the tests, and for the accuracy figures."""

from collections import Counter

import numpy as np

from processing.polarization.arrivals import arrivals_of
from processing.polarization.orientation import orientations_of
from processing.polarization.settings import PolarizationSettings
from processing.polarization.window import polarization_of
from tests.processing.polarization import planted

KINDS = ("P", "SV", "SH", "Rayleigh", "interference", "noise")


def cone_trials(rng, kind, count, **options):
    """The share of right types, and each back-azimuth's error and stated uncertainty."""
    right, errors_deg, stated_deg = 0, [], []
    for trial in range(count):
        readings, rows, truth_deg = planted.cone_trial(rng, kind, 3 + trial % 6, **options)
        found = polarization_of(readings, rows, planted.WINDOW, truth_deg)
        right += found.wave.label == kind
        if found.back_azimuth_deg is not None:
            errors_deg.append(planted.apart_deg(found.back_azimuth_deg, truth_deg))
            stated_deg.append(found.uncertainty_deg)
    return right / count, np.array(errors_deg), np.array(stated_deg)


def orientations(shots):
    return orientations_of([arrivals_of(*shot) for shot in shots], PolarizationSettings())


def spread_trials(rng, kinds, spreads, **options):
    """Counts by kind and outcome: named, listed (among rivals), wrong, missed; sound or accused."""
    counts = Counter()
    for _ in range(spreads):
        shots, faults = planted.faulty_spread(rng, kinds, **options)
        found = {d.station: d.faults for d in orientations(shots).diagnoses}
        for station, (kind, detail) in faults.items():
            named = [planted.is_named(fault, kind, detail) for fault in found.get(station, ())]
            listed = "listed" if any(named) else "wrong" if named else "missed"
            counts[kind, "named" if named == [True] else listed] += 1
        counts["accused"] += len(found.keys() - faults.keys())
        counts["sound"] += len(shots[0][0].stations) - len(faults)
    return counts


def rough_spread(rng, shots=16, count=40):
    """Sound stations on ground that bends every station's arrivals its own way, shot after shot."""
    stations_m = [(10.0 * index, 0.0) for index in range(count)]
    rows = planted.rows_of(planted.ZNE)
    bent = [rows @ (np.eye(3) + rng.normal(0, 0.08, (3, 3))) for _ in stations_m]
    sources_m = [(x_m + 0.5, 0.0) for x_m in np.linspace(-35, 10 * count + 25, shots).round()]
    return [planted.shot(rng, place_m, stations_m, bent, scatter_deg=5) for place_m in sources_m]
