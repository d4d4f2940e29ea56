"""What the recorder itself found: its tests of the sensors, and its blaster's report."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from acquisition.checks import Check, History, Measures
from acquisition.plan.model import Plan
from processing.findings import Finding, Severity
from processing.record import Record
from processing.traces.inspection import Inspection
from processing.traces.naming import component_name, describe

# The headers that hold a test's value, and its low and high limits.
_TESTS = {
    "resistance": ("resistance_ohm", "resistance_low_ohm", "resistance_high_ohm"),
    "tilt": ("tilt", "", "tilt_limit"),
    "leakage": ("leakage_megohm", "leakage_limit_megohm", ""),
}
_UNITS = {"resistance": " Ω", "tilt": "", "leakage": " MΩ"}
_ADVICE = {
    ("resistance", "over"): "Look for a cut string or a loose connector.",
    ("resistance", "under"): "Look for a shorted geophone or lead.",
    ("resistance", ""): "Check the string and its connector.",
    ("tilt", "over"): "Replant the sensor upright.",
    ("tilt", ""): "Replant the sensor upright.",
    ("leakage", "under"): "Dry the connectors, and look for damaged insulation.",
    ("leakage", ""): "Dry the connectors, and look for damaged insulation.",
}
_BLASTER = ("blaster_status", "internal_time_break", "time_break_to_t0_us", "source_type")
_LEAST_LIKE_SHOTS = 4
_TIME_BREAK_S = 0.001


def measure(record: Record, _inspection: Inspection, _plan: Plan) -> Measures:
    failed = [
        (row, *failure)
        for row, trace in enumerate(record.traces)
        if record.seismic[row] and trace.headers
        for failure in _failures(trace.headers)
    ]
    blaster = [_number(record.headers, name) for name in _BLASTER]
    if not failed and all(map(math.isnan, blaster)):
        return {}
    rows = [failure[0] for failure in failed]
    return {
        "channels": np.array(rows, int) + 1,
        "stations": np.array([record.traces[row].station for row in rows], str),
        "components": np.array([component_name(record, row) for row in rows], str),
        "faults": np.array([failure[1:3] for failure in failed], str),
        "figures": np.array([failure[3:] for failure in failed], float),
        "blaster": np.array(blaster),
        "dt_s": np.array(record.dt_s),
    }


def _number(headers: Mapping[str, str], name: str) -> float:
    try:
        return float(headers.get(name, "nan"))
    except ValueError:
        return math.nan


def _failures(headers: Mapping[str, str]) -> Iterator[tuple[str, str, float, float]]:
    """The test, the side of the limit, the value and the limit. What wasn't measured passes."""
    for test, names in _TESTS.items():
        flagged = f"{test}_error" in headers
        if flagged or names[0] in headers:
            value, low, high = (_number(headers, name) for name in names)
            value = abs(value)
            if value > high:
                yield test, "over", value, high
            elif value < low:
                yield test, "under", value, low
            elif flagged:
                yield test, "", value, math.nan


def review(history: History, _plan: Plan) -> Mapping[str, Sequence[Finding]]:
    statuses = Counter(float(shot["blaster"][0]) for shot in history.values())
    usual, count = statuses.most_common(1)[0]
    settled = count >= max(_LEAST_LIKE_SHOTS, 0.75 * len(history))
    return {
        shot_id: [*_sensors(shot), *_time_break(shot), *_status(shot, usual if settled else None)]
        for shot_id, shot in history.items()
    }


def _sensors(shot: Measures) -> Iterator[Finding]:
    groups: dict[tuple[str, str], list[int]] = {}
    for index, (test, side) in enumerate(shot["faults"].tolist()):
        groups.setdefault((test, side), []).append(index)
    for (test, side), own in groups.items():
        channels, stations = shot["channels"][own].tolist(), shot["stations"][own].tolist()
        place = describe(stations, shot["components"][own].tolist(), channels)
        evidence = f"the recorder's {test} test failed"
        if side:
            value, limit = (max if side == "over" else min)(shot["figures"][own].tolist())
            lead = "" if len(own) == 1 else "at worst "
            unit = _UNITS[test]
            evidence += f" ({lead}{value:g}{unit}, {side} the limit of {limit:g}{unit})"
        yield Finding(
            f"sensor_{test}",
            Severity.WARN,
            f"{place}: {evidence}. {_ADVICE[test, side]}",
            channels=tuple(channels),
            station=stations[0] if len(set(stations)) == 1 else None,
        )


def _time_break(shot: Measures) -> Iterator[Finding]:
    _, internal, apart_us, source_type = shot["blaster"].tolist()
    if internal == 1 and source_type > 0:
        yield Finding(
            "timing",
            Severity.WARN,
            "The recorder started on its internal time break, not the source's. Ask whether the "
            "shot fired, check the time-break line or radio, and don't trust the record's times.",
        )
    elif abs(apart_us) / 1e6 > max(_TIME_BREAK_S, 1.5 * float(shot["dt_s"])):
        yield Finding(
            "timing",
            Severity.WARN,
            f"The recorder puts {abs(apart_us) / 1e3:.1f} ms between the time break and its time "
            "zero. Check the box's delay, and the first breaks near the source.",
            values={"time_break_to_t0_s": apart_us / 1e6},
        )


def _status(shot: Measures, usual: float | None) -> Iterator[Finding]:
    """The codes are each box's own, so one counts as a fault only beside the other shots'."""
    status = float(shot["blaster"][0])
    if math.isnan(status) or status == usual:
        return
    if usual is not None:
        yield Finding(
            "blaster",
            Severity.WARN,
            f"The blaster's status is {status:.0f}, and {usual:.0f} on the other shots. "
            "Ask the shooter what the box shows.",
        )
    elif status:
        yield Finding(
            "blaster", Severity.INFO, f"The blaster's status is {status:.0f}; see the box's manual."
        )


CHECK = Check("sensors", measure, review)
