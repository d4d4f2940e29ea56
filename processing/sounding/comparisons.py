"""What shows only between two readings: reciprocals, MN overlaps and slopes."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import TypeAlias

from processing.findings import Finding, Severity
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading
from processing.sounding.segments import mn_segments
from processing.sounding.settings import ReadingLimits

Pair: TypeAlias = tuple[int, int, Finding]
"""The indexes of two readings, and what is wrong between them."""

_SLOPE_NOISE = math.log(1.15)
_SLOPE_FAILS = math.log(2)


def reciprocal_errors(readings: Sequence[Reading]) -> list[tuple[int, int, float]]:
    """Each reading, the latest before it with AB and MN exchanged, and their gap in percent."""
    latest: dict[tuple[frozenset[object], frozenset[object]], tuple[int, float]] = {}
    errors = []
    for index, reading in enumerate(readings):
        places = reading.layout.points if reading.layout else reading.electrodes
        ohm = abs(reading.resistance_ohm or 0)
        if not places or not ohm or reading.rejected:
            continue
        current, potential = frozenset[object](places[:2]), frozenset[object](places[2:])
        if earlier := latest.get((potential, current)):
            errors.append((earlier[0], index, 200 * abs(ohm - earlier[1]) / (ohm + earlier[1])))
        latest[current, potential] = index, ohm
    return errors


def compare_reciprocals(readings: Sequence[Reading], limits: ReadingLimits) -> Iterator[Pair]:
    for first, second, percent in reciprocal_errors(readings):
        if percent > limits.reciprocal_percent:
            message = (
                f"{readings[first].label}: the reciprocal differs by {percent:.1f} %. "
                "Check the four contacts and the cable for leakage, then repeat both."
            )
            fails = percent > 4 * limits.reciprocal_percent
            yield first, second, graded("reciprocal", fails, message, error_percent=percent)


def compare_along_curve(readings: Sequence[Reading], limits: ReadingLimits) -> Iterator[Pair]:
    points = sorted(
        (
            (index, reading.layout, math.log(reading.rhoa_ohm_m))
            for index, reading in enumerate(readings)
            if reading.usable and reading.layout and reading.rhoa_ohm_m
        ),
        key=lambda point: (point[1].spacing_m, point[1].mn2_m or 0),
    )
    segments = mn_segments([layout for _, layout, _ in points]) or [list(range(len(points)))]
    slopes: dict[int, float] = {}
    for segment in segments:
        for (i, near, before), (j, far, after) in pairwise(points[k] for k in segment):
            run = math.log(far.spacing_m / near.spacing_m)
            if run < 1e-3:
                continue
            slopes[i] = slopes[j] = (after - before) / run
            excess = after - before - _steepest_rise(near, far)
            if excess > _SLOPE_NOISE:
                message = (
                    f"{far.label}: the curve rises from {near.spacing_m:g} m at a slope of "
                    f"{slopes[j]:.1f}, and layers can't give much over 1. Check the distances, and "
                    "look for a leaking cable, a fence or a pipe; then repeat both."
                )
                yield i, j, graded("slope", excess > _SLOPE_FAILS, message, slope=slopes[j])
    symmetric = (point for point in points if point[1].symmetric and point[1].mn2_m)
    for _, overlap in groupby(symmetric, key=lambda point: f"{point[1].spacing_m:.4g}"):
        for (i, narrow, before), (j, wide, after) in pairwise(overlap):
            slope = max(abs(slopes.get(i, 0)), abs(slopes.get(j, 0)))
            excess = 100 * math.expm1(abs(after - before) - _mn_effect(narrow, wide, slope))
            if narrow.mn2_m != wide.mn2_m and excess > limits.overlap_percent:
                percent = 100 * math.expm1(abs(after - before))
                message = (
                    f"AB/2 {wide.spacing_m:g} m: the readings with MN/2 {narrow.mn2_m:g} m and "
                    f"{wide.mn2_m:g} m differ by {percent:.0f} %. Check the places and contacts of "
                    "M and N, move them off any rock or wet patch, and repeat."
                )
                fails = excess > 5 * limits.overlap_percent
                yield i, j, graded("overlap", fails, message, mismatch_percent=percent)


def graded(code: str, fails: bool, message: str, **values: float) -> Finding:
    severity = Severity.FAIL if fails else Severity.WARN
    return Finding(code, severity, message, evidence="sounding", values=values)


def _steepest_rise(near: Layout, far: Layout) -> float:
    """The rise of ln ρa over a thin sheet on an insulator, where the potential goes as −ln r."""
    if any(one.b and one.n and not one.symmetric for one in (near, far)):
        return math.inf  # A dipole-dipole curve overshoots after a minimum, and has no such limit.
    plain = math.log(far.spacing_m / near.spacing_m)
    before, after = (
        -(one.factor_m or 0) * sum(sign * math.log(distance_m) for distance_m, sign in one.terms)
        for one in (near, far)
    )
    poles = len(near.terms) == 1 or len(far.terms) == 1
    return plain if poles or min(before, after) <= 0 else max(plain, math.log(after / before))


def _mn_effect(narrow: Layout, wide: Layout, slope: float) -> float:
    """How much a wider MN changes ln ρa on perfect data, since it averages a sloping curve."""
    widening = ((wide.mn2_m or 0) ** 2 - (narrow.mn2_m or 0) ** 2) / wide.spacing_m**2
    slope = min(slope, 4)
    return slope * (5 + slope) / 6 * widening
