"""First arrivals over many shots, station by station, and how far they miss what was expected."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from processing.arrays import Floats, Integers, Mask
from processing.polarization.arrivals import LEAST_SPREAD, Arrivals
from processing.polarization.directions import azimuth_of, incidence_of, turned_up, wrapped_deg
from processing.polarization.installation import unit_vectors
from processing.polarization.robust import scatter_of
from processing.record import Axis

AZIMUTH, INCIDENCE, LEFTOVER = range(3)
"""The kinds of miss, all in degrees. The last is what spare sensors contradict."""
_LEAST_SCATTER_DEG = 1.5
_LONE_SCATTER_DEG = 5.0
_PEG_ERROR_M = 0.3


@dataclass(frozen=True, eq=False)
class Sightings:
    """Arrays of shots by stations, or of one station's shots. Sensors run along a last axis."""

    present: Mask
    channels: Integers
    readings: Floats
    noise_deg: Floats
    signed: Mask
    travel_deg: Floats
    """With the error that the whole spread shares."""
    travel_scatter_deg: Floats
    incidence_deg: Floats
    incidence_scatter_deg: Floats
    level_db: Floats

    def __getitem__(self, index: Any) -> "Sightings":
        return Sightings(*(getattr(self, field.name)[index] for field in fields(self)))

    def misses(self, matrices: Floats, inverses: Floats) -> tuple[Floats, Floats, Mask]:
        """If the sensors stood as `matrices` say: each kind of miss along a new first axis, the
        azimuth's standard deviation, and whether the first motion would be downward."""
        motions = _product(inverses, self.readings)
        leftover = 0 * motions[..., 0]
        if self.readings.shape[-1] > 3:
            leftover = np.linalg.norm(self.readings - _product(matrices, motions), axis=-1)
        incidence_deg = incidence_of(motions)
        misses = np.stack(
            [
                wrapped_deg(azimuth_of(turned_up(motions)) - self.travel_deg),
                incidence_deg - self.incidence_deg,
                np.degrees(leftover),
            ]
        )
        lean = np.sin(np.radians(np.fmin(incidence_deg, self.incidence_deg).clip(1)))
        deviation_deg = np.maximum(1.2 * self.noise_deg / lean, self.travel_scatter_deg)
        return misses, deviation_deg, self.signed & (motions[..., 2] < 0)


@dataclass(frozen=True, eq=False)
class Spread:
    """A station whose axes or live sensors change has a column for each of its states."""

    names: list[str]
    axes: Floats
    live: Mask
    sightings: Sightings

    @property
    def matrices(self) -> Floats:
        units = unit_vectors(self.axes[..., 0], self.axes[..., 1])
        return units * self.axes[..., 2:] * self.live[..., None]

    def axes_of(self, column: int) -> tuple[Axis, ...]:
        count = int(self.sightings.channels[:, column].max(axis=0).astype(bool).sum())
        return tuple(Axis(*row) for row in self.axes[column, :count].tolist())


def spread_of(shots: Sequence[Arrivals]) -> Spread:
    width = max(shot.channels.shape[1] for shot in shots)
    columns: dict[tuple[str, bytes], int] = {}
    places, tables = [], []
    for shot in shots:
        table = np.zeros((len(shot.stations), width, 4))
        table[:, : shot.live.shape[1]] = np.dstack([shot.axes, shot.live])
        table[:, : shot.live.shape[1]] *= shot.channels[..., None] > 0
        packed = table.reshape(len(table), -1).view(f"V{table[0].nbytes}")[:, 0]
        keys = zip(shot.stations.tolist(), packed.tolist(), strict=True)
        places.append(np.array([columns.setdefault(key, len(columns)) for key in keys]))
        tables.append(table)
    states = np.zeros((len(columns), width, 4))
    for place, table in zip(places, tables, strict=True):
        states[place] = table

    def laid(values: list[Any], blank: Any, padding: Any = None) -> Any:
        shape = (len(shots), len(columns), *(() if padding is None else (width,)))
        whole = np.full(shape, blank)
        for row, place, value in zip(whole, places, values, strict=True):
            if padding is not None and value.shape[1] < width:
                value = np.pad(
                    value, [(0, 0), (0, width - value.shape[1])], constant_values=padding
                )
            row[place] = value
        return whole

    sightings = Sightings(
        laid([True] * len(shots), False),
        laid([shot.channels for shot in shots], 0, 0),
        laid([shot.readings for shot in shots], np.nan, 0.0),
        laid([np.degrees(shot.noise) for shot in shots], np.nan),
        laid([shot.signed for shot in shots], False),
        laid([shot.travel_deg + _shared_error_deg(shot) for shot in shots], np.nan),
        laid([_travel_scatter_deg(shot) for shot in shots], np.nan),
        laid([shot.incidence_deg for shot in shots], np.nan),
        laid([shot.incidence_scatter_deg.clip(_LEAST_SCATTER_DEG) for shot in shots], np.nan),
        laid([shot.level_db for shot in shots], np.nan, np.nan),
    )
    return Spread([name for name, _ in columns], states[..., :3], states[..., 3] > 0, sightings)


def lasting_scatter(misses: Floats, otherwise: float) -> float:
    """The part of a spread's misses (shots by stations) that stays from one shot to the next.

    It comes from the ground and the planting, and no number of shots averages it away.
    """
    sums, differences = misses[1:] + misses[:-1], misses[1:] - misses[:-1]
    if np.isfinite(sums).any(axis=0).sum() < LEAST_SPREAD:
        return otherwise
    return float(abs(scatter_of(sums) ** 2 - scatter_of(differences) ** 2) ** 0.5 / 2)


def _product(matrices: Floats, vectors: Floats) -> Floats:
    """Term by term, which for so many small matrices is several times as quick as `@`."""
    rows = [
        sum(matrices[..., row, k] * vectors[..., k] for k in range(vectors.shape[-1]))
        for row in range(matrices.shape[-2])
    ]
    return np.moveaxis(np.array(rows), 0, -1)


def _shared_error_deg(shot: Arrivals) -> float:
    error_deg, scatter_deg = shot.spread
    beyond_chance = abs(error_deg) * len(shot.stations) ** 0.5 > 3 * scatter_deg
    return float(error_deg) if beyond_chance else 0.0


def _travel_scatter_deg(shot: Arrivals) -> Floats:
    scatter_deg = max(np.nan_to_num(shot.spread[1], nan=_LONE_SCATTER_DEG), _LEAST_SCATTER_DEG)
    whole_deg: Floats = np.hypot(scatter_deg, np.degrees(_PEG_ERROR_M / shot.offset_m.clip(0.1)))
    return whole_deg
