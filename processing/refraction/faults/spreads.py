"""Shots in common coordinates, counted in station intervals, since headers' units may be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from processing.arrays import Complexes, Floats, Integers
from processing.record import Position
from processing.refraction.faults.apex import Apex, apex_of
from processing.refraction.picks import Frame, ShotPicks, all_receivers_m, frame_of

LEAST_PICKS = 6
_WIDEST_M = 2000.0


@dataclass(frozen=True, eq=False)
class Layout:
    frame: Frame
    interval_m: float
    placed: bool
    """Whether the stations have positions at all. If not, they are counted."""
    in_metres: bool

    def place_of(self, points_m: Floats) -> Complexes:
        """Along the line as the real part, and across it as the imaginary one."""
        return np.asarray(self.frame.project(points_m) @ [1, 1j] / self.interval_m, complex)

    def distance(self, intervals: float) -> str:
        stations = f"{intervals:.1f}".removesuffix(".0") + " stations"
        return f"{intervals * self.interval_m:.0f} m ({stations})" if self.in_metres else stations


@dataclass(frozen=True, eq=False)
class Spread:
    """One shot, with its stations in their order on the ground."""

    picks: ShotPicks
    layout: Layout
    places: Complexes
    logged: complex | None
    """Where the header puts the source."""

    @cached_property
    def times_s(self) -> Floats:
        """Only the sure ones."""
        return np.where(self.picks.sure, self.picks.times_s, np.nan)

    @cached_property
    def apex(self) -> Apex:
        loudness = self.picks.traits[:, 1] if len(self.picks.traits) else 0 * self.times_s
        return apex_of(self.places, self.times_s, loudness, is_line=self.layout.frame.is_line)

    def offsets(self, source: complex) -> Floats:
        offsets: Floats = np.abs(self.places - source)
        return offsets

    def is_loudest_at(self, place: complex | None) -> bool:
        """Whether the amplitudes peak there, well within the spread."""
        if place is None or not len(self.picks.traits):
            return False
        level = scipy.ndimage.median_filter(
            np.nan_to_num(self.picks.traits[:, 1], nan=-99), 3, mode="mirror"
        )
        peak = self.offsets(place)[level == level.max()]
        return bool(peak.max() < 2.5 and self.offsets(place)[[0, -1]].min() > 4)

    def station_near(self, place: complex) -> str:
        return str(self.picks.stations[self.offsets(place).argmin()])

    def position_of(self, place: complex) -> Position:
        scaled = place * self.layout.interval_m
        x_m, y_m = self.layout.frame.unproject(scaled.real, scaled.imag).round(2).tolist()
        nearest = np.argsort(self.offsets(place))[:2]
        weights = 1 / (self.offsets(place)[nearest] + 1e-6)
        z_m = float(np.average(self.picks.receivers_m[nearest, 2], weights=weights))
        return Position(x_m, y_m, round(z_m, 2) if np.isfinite(z_m) else None)

    def without(self, rows: Integers) -> "Spread":
        """With no trust in these picks."""
        confidence = self.picks.confidence.copy()
        confidence[rows] = 0
        return replace(self, picks=replace(self.picks, confidence=confidence))

    def moved(self, rows: Integers, places: Integers) -> "Spread":
        return replace(self, picks=self.picks.moved(rows, places))


def spreads_of(shots: Sequence[ShotPicks]) -> list[Spread]:
    """Those that have enough sure picks to be judged."""
    placed, counted = [], []
    for shot in shots:
        known = np.isfinite(shot.receivers_m[:, 0])
        if known.sum() >= LEAST_PICKS:
            placed.append(shot.take(known))
        elif len(known):
            counted.append(_counted(shot))
    # Shots with and without positions can't be compared; the greater part is judged.
    shots = placed if len(placed) >= len(counted) else counted
    usable = [
        s
        for s in shots
        if len(np.unique(s.receivers_m[s.sure, :2] @ [1, 1j]))
        >= np.clip(len(s.times_s) / 4, LEAST_PICKS, 24)
    ]
    if not usable:
        return []
    points_m = all_receivers_m(usable)
    frame = frame_of(points_m[:: -(-len(points_m) // 20_000)])
    if frame.is_line:
        usable = [s.take(np.argsort(frame.along_m(s.receivers_m), kind="stable")) for s in usable]
    steps_m = np.concatenate([np.hypot(*np.diff(s.receivers_m[:, :2], axis=0).T) for s in usable])
    interval_m = float(np.median(steps_m[steps_m > 0]))
    in_metres = (
        shots is placed and interval_m < _WIDEST_M and not _only_counts(usable[0], interval_m)
    )
    layout = Layout(frame, interval_m, shots is placed, in_metres)
    return [
        Spread(
            shot,
            layout,
            layout.place_of(shot.receivers_m),
            complex(layout.place_of(shot.source_m)) if np.isfinite(shot.source_m[0]) else None,
        )
        for shot in usable
    ]


def _numbers(shot: ShotPicks) -> Floats | None:
    try:
        numbers = shot.stations.astype(float)
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _counted(shot: ShotPicks) -> ShotPicks:
    """Stations at their numbers, or else one after another."""
    numbers = _numbers(shot)
    receivers_m = np.full((len(shot.stations), 3), [0.0, 0.0, np.nan])
    receivers_m[:, 0] = np.arange(len(receivers_m)) if numbers is None else numbers
    return replace(shot, receivers_m=receivers_m, source_m=np.full(3, np.nan))


def _only_counts(shot: ShotPicks, interval_m: float) -> bool:
    """Whole numbers one apart may be metres, but are as often the stations' numbers."""
    return interval_m == 1 and bool((shot.receivers_m[:, :2] % 1 == 0).all())
