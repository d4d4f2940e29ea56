"""A record's first breaks as the few arrays that QC keeps, and those as `ShotPicks`."""

from itertools import chain

import numpy as np

from acquisition.checks import Measures
from processing.arrays import Floats, Integers
from processing.record import Record
from processing.refraction.energy import energy_profile
from processing.refraction.picks import ShotPicks
from processing.shooting.pulses import uphole_time_s
from processing.traces.inspection import Flag, Inspection

CHECK_NAME = "refraction"
_ENERGY_S = 1.0


def measured(record: Record, inspection: Inspection) -> Measures:
    """Nothing for a misfire, a spread that recorded nothing, or a gather of several shots."""
    seismic = record.seismic.tolist()
    stations = [rows for rows in record.stations.values() if any(seismic[row] for row in rows)]
    if not stations or record.source.confirmed is False:
        return {}
    if (
        np.mean(inspection.flagged(Flag.DEAD | Flag.GAP)[record.seismic]) > 0.8
        and not np.isfinite(inspection.first_break_s).any()
    ):
        return {}
    # An edited pick speaks for its station, on whichever component it was made.
    edited = np.array([trace.pick_edited for trace in record.traces])
    usable = record.seismic & np.isfinite(inspection.first_break_s)
    merit = (
        8 * (edited & record.seismic) + 4 * (usable & record.vertical) + 2 * usable + record.seismic
    )
    merit_of = merit.tolist().__getitem__
    rows = np.array([max(members, key=merit_of) for members in stations])
    sources_m = record.sources_m[rows]
    if np.ptp(np.nan_to_num(sources_m[:, :2]), axis=0).any():
        return {}
    source_m, receivers_m = _places_m(record, rows)
    station_of = np.full(len(record.traces), -1)
    owners = np.repeat(np.arange(len(stations)), list(map(len, stations)))
    station_of[list(chain.from_iterable(stations))] = owners
    return {
        "source_m": source_m,
        "receivers_m": receivers_m,
        "times_s": inspection.first_break_s[rows].astype(float),
        "confidence": np.where(edited[rows], 1.0, inspection.confidence[rows]),
        "stations": np.array([record.traces[row].station for row in rows]),
        "channels": rows + 1,
        "station_of": station_of,
        "hole": np.array([record.source.depth_m, uphole_time_s(record)], float),
        "start_s": np.array(record.delay_s),
        "point": np.array(record.source.point or ""),
        "traits": _traits(record, inspection, rows),
    }


def picks_of(shot_id: str, measures: Measures) -> ShotPicks:
    return ShotPicks(
        shot_id,
        measures["source_m"],
        measures["receivers_m"],
        measures["times_s"],
        measures["confidence"],
        measures["stations"],
        measures["channels"],
        float(measures["hole"][0]),
        float(measures["hole"][1]),
        float(measures["start_s"]),
        str(measures["point"]),
        measures["traits"],
    )


def _places_m(record: Record, rows: Integers) -> tuple[Floats, Floats]:
    """Given offsets override positions: the stations then stand along x, about the source."""
    source_m, receivers_m = record.sources_m[rows[0]], record.receivers_m[rows]
    given_m = np.array([record.traces[row].offset_m for row in rows], float)
    apart_m = np.hypot(*(receivers_m - source_m)[:, :2].T)
    if np.isnan(given_m).any() or np.allclose(np.abs(given_m), apart_m, rtol=0.02, atol=1):
        return source_m, receivers_m
    nearest = int(given_m.argmin())
    if given_m.min() >= 0 and 0 < nearest < len(given_m) - 1:
        past = given_m[nearest - 1] > given_m[nearest + 1]
        given_m[: nearest + past] *= -1
    start_m = np.nan_to_num(source_m[0])
    return np.array([start_m, 0, source_m[2]]), np.column_stack(
        [start_m + given_m, 0 * given_m, receivers_m[:, 2]]
    )


def _traits(record: Record, inspection: Inspection, rows: Integers) -> Floats:
    """Times count from the shot's earliest arrivals, so that a wrong time break changes nothing."""
    picks_s = inspection.first_break_s[rows]
    traits = np.full((len(rows), 4), np.nan)
    if not np.isfinite(picks_s).any():
        return traits
    earliest_s, latest_s = np.nanquantile(picks_s, [0.02, 0.95])
    first, last = np.searchsorted(record.times_s, [earliest_s, latest_s + _ENERGY_S])
    if last - first < 2:
        return traits
    rms, mean_lags, onset_lags = energy_profile(record.amplitudes, rows, first, last)
    with np.errstate(divide="ignore", invalid="ignore"):
        lags_s = record.dt_s * mean_lags, record.dt_s * onset_lags
        traits = np.log([inspection.signal_rms[rows], rms, *lags_s]).T.copy()
    unusable = (
        inspection.flagged(Flag.DEAD | Flag.GAP)[rows]
        | ~record.vertical[rows] & record.vertical.any()
    )
    traits[unusable[:, None] | ~np.isfinite(traits)] = np.nan
    return traits
