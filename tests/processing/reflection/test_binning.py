from collections import Counter

import numpy as np
import pytest

from processing.reflection.binning import bins_for, fold_of

LINE_M = np.column_stack([np.arange(120) * 10.0, np.zeros(120)])


def turned(points_m, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points_m @ np.array([[cos, sin], [-sin, cos]]) + (500_000, 6_000_000)


def rolled_fold(bins, stations_m, channels, move):
    fold = Counter()
    for shot in range(0, len(stations_m) - channels, move):
        spread_m = stations_m[shot + 1 : shot + 1 + channels]
        fold.update(fold_of(*bins.locate((spread_m + stations_m[shot]) / 2)))
    return fold


@pytest.mark.parametrize("degrees", [0, 37, 90, 200])
@pytest.mark.parametrize("move", [1, 2, 3])
def test_a_straight_line_has_the_textbook_fold(degrees, move):
    stations_m = turned(LINE_M, degrees) + np.random.default_rng(0).normal(0, 0.2, (120, 2))
    bins = bins_for(stations_m, stations_m[:1])
    assert (bins.kind, bins.size_m) == ("straight", pytest.approx(5, abs=0.03))
    folds = [fold for _, fold in sorted(rolled_fold(bins, stations_m, 24, move).items())]
    assert set(folds[30:-30]) == {24 // (2 * move)}


def test_bins_are_centred_on_the_midpoints_and_know_where_they_lie():
    bins = bins_for(LINE_M[::-1], np.array([[-5.0, 0]]))
    midpoints_m = (LINE_M + np.array([-5, 0])) / 2
    assert bins.positions_m(*bins.locate(midpoints_m)) == pytest.approx(midpoints_m, abs=1e-6)
    assert bins.along_m(bins.locate(midpoints_m)[1]) == pytest.approx(midpoints_m[:, 0])


def test_a_crooked_line_keeps_its_fold_around_the_bend():
    angles = np.arange(120) * 10 / 600
    stations_m = 600 * np.column_stack([np.cos(angles), np.sin(angles)])
    bins = bins_for(stations_m, stations_m[:1])
    fold = rolled_fold(bins, stations_m, 24, 1)
    assert bins.kind == "crooked"
    assert np.median([n for _, n in sorted(fold.items())][30:-30]) == 12
    assert len(fold) == pytest.approx(214, abs=3)
    midpoints_m = (stations_m[10:] + stations_m[:-10]) / 2
    assert np.hypot(*(bins.positions_m(*bins.locate(midpoints_m)) - midpoints_m).T).max() < 5


@pytest.mark.parametrize("lines", [1, 2, 6])
def test_an_areal_layout_puts_each_midpoint_of_a_cross_spread_in_its_own_bin(lines):
    receivers_m = turned(
        np.array([(x, y * 200.0) for y in range(lines) for x in LINE_M[:30, 0]]), 20
    )
    sources_m = turned(np.array([(145.0, 5 + 10.0 * n) for n in range(20)]), 20)
    bins = bins_for(receivers_m, sources_m)
    midpoints_m = (receivers_m[:, None] + sources_m).reshape(-1, 2) / 2
    assert bins.kind == "areal"
    assert set(fold_of(*bins.locate(midpoints_m)).values()) == {1}
    assert bins.positions_m(*bins.locate(midpoints_m)) == pytest.approx(
        midpoints_m, abs=1e-3, rel=0
    )
