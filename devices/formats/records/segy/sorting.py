"""Which traces make a gather. Files seldom say how they are sorted, so their headers must."""

import numpy as np

from devices.formats.records.segy.headers import Headers
from processing.arrays import Integers

Key = tuple[str, ...]
"""The fields that stay the same through a gather. With none, the whole file is one."""
BY_MIDPOINT: Key = ("midpoint",)
_BY_SOURCE: Key = ("source_x", "source_y")
_BY_SHOT: tuple[Key, ...] = (("field_record",), _BY_SOURCE, ("source_point",))


def gather_key(headers: Headers, declared_by_midpoint: bool) -> Key:
    """Judge by the first few thousand seismic traces."""
    midpoints = _runs(headers, BY_MIDPOINT)
    shot_keys = [key for key in _BY_SHOT if _divides(_runs(headers, key))]
    if len(midpoints) == 1:
        # One number throughout is a lone midpoint gather, or a field that nobody filled in.
        if shot_keys and (not headers["midpoint"][0] or _are_shots(headers, shot_keys[0])):
            return shot_keys[0]
        if _one_source(headers):
            return _BY_SHOT[0] if len(_runs(headers, _BY_SHOT[0])) == 1 else ()
        scattered = len(_runs(headers, _BY_SHOT[0])) > 1 and not _has_positions(headers)
        if headers["midpoint"][0] or declared_by_midpoint or scattered:
            return BY_MIDPOINT
    elif _divides(midpoints, 1.5) and _are_midpoints(headers, midpoints, declared_by_midpoint):
        return BY_MIDPOINT
    if shot_keys:
        return shot_keys[0]
    return _BY_SHOT[0] if len(_runs(headers, _BY_SHOT[0])) == 1 else ()


def _runs(headers: Headers, key: Key) -> list[Integers]:
    """The rows of each stretch in which the fields don't change."""
    changed = np.any([headers[name][1:] != headers[name][:-1] for name in key], axis=0)
    return np.split(np.arange(len(headers)), np.flatnonzero(changed) + 1)


def _divides(runs: list[Integers], least_traces: float = 2.0) -> bool:
    return len(runs) > 1 and sum(map(len, runs)) >= least_traces * len(runs)


def _has_positions(headers: Headers) -> bool:
    return bool(np.ptp(headers["receiver_x"]) or np.ptp(headers["receiver_y"]))


def _one_source(headers: Headers) -> bool:
    """Whether positions show that these traces come from one shot."""
    return _has_positions(headers) and len(_runs(headers, _BY_SOURCE)) == 1


def _are_shots(headers: Headers, key: Key) -> bool:
    runs = _runs(headers, key)
    if _has_positions(headers):
        return _one_source(headers[max(runs, key=len)]) and _divides(runs, 3)
    # Shots repeat each other's offsets; the parts of one midpoint gather don't.
    return len(np.unique(headers["offset"])) <= 0.75 * len(headers) and _divides(runs, 3)


def _are_midpoints(headers: Headers, runs: list[Integers], declared: bool) -> bool:
    """Components, coarse bins and shot numbers also make runs of one midpoint number."""
    fullest = headers[max(runs, key=len)]
    if _has_positions(fullest):
        return not _one_source(fullest)
    if declared or len(_runs(fullest, _BY_SHOT[0])) > 1:
        return True
    offsets = headers["offset"].astype(float)
    return bool(np.ptp(fullest["offset"].astype(float)) > 0.4 * np.ptp(offsets))
