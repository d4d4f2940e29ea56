"""The source: did it fire, where it should have, and is its time break sound?"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from acquisition.checks import Check, History, Measures
from acquisition.plan.model import Plan
from processing.corrections import MoveSource, ShiftTime
from processing.findings import Finding, Severity
from processing.record import Position, Record
from processing.shooting import NO_STATUS_NOTE
from processing.shooting.pulses import time_break_on_channel, uphole_on_channel
from processing.times import TimeQuality
from processing.traces.inspection import Inspection

_TIME_BREAK_S = 0.001
_UPHOLE_S = 0.002


def measure(record: Record, _inspection: Inspection, _plan: Plan) -> Measures:
    source = record.source
    time_break, uphole = time_break_on_channel(record), uphole_on_channel(record)
    planned, shooter = source.position, source.shooter_position
    # A file's header often has no time zone, which says nothing of its trigger.
    from_box = source.shooter is not None
    misfire = "no_status" if NO_STATUS_NOTE in record.notes else "not_confirmed"
    return {
        "point": np.array(source.point or ""),
        "misfire": np.array(misfire if source.confirmed is False else ""),
        "quality": np.array(record.time_quality.value if from_box else ""),
        "dt_s": np.array(record.dt_s),
        "time_break": np.array([time_break.time_s, time_break.channel] if time_break else []),
        "uphole": np.array([uphole.time_s, uphole.channel] if uphole else []),
        "given_uphole_s": np.array(source.uphole_s, float),
        "places_m": np.array(
            [[planned.x_m, planned.y_m], [shooter.x_m, shooter.y_m]] if planned and shooter else []
        ),
    }


def review(history: History, plan: Plan) -> Mapping[str, Sequence[Finding]]:
    return {
        shot_id: [*_misfire(shot), *_position(shot, plan), *_time_break(shot), *_uphole(shot)]
        for shot_id, shot in history.items()
    }


def _misfire(shot: Measures) -> Iterator[Finding]:
    if outcome := str(shot["misfire"]):
        point = f" at point {shot['point']}" if str(shot["point"]) else ""
        evidence = "sent no status" if outcome == "no_status" else "did not confirm the firing"
        yield Finding(
            "misfire",
            Severity.FAIL,
            f"Suspected misfire{point}: the box {evidence}. Keep everyone out until the shooter "
            "has inspected the hole and given the all clear.",
        )


def _position(shot: Measures, plan: Plan) -> Iterator[Finding]:
    if not len(shot["places_m"]):
        return
    planned, shooter = shot["places_m"].tolist()
    away_m, tolerance_m = math.dist(planned, shooter), plan.shooting.position_tolerance_m
    if away_m <= tolerance_m:
        return
    pegs = [
        (math.dist(shooter, (peg.x_m, peg.y_m)), index)
        for index, peg in enumerate(plan.shot_points)
        if peg.x_m is not None
    ]
    distance_m, index = min(pegs, default=(math.inf, 0))
    position, where = Position(*shooter), ""
    if distance_m <= tolerance_m:
        # A surveyed peg is better known than a shooter's GPS position.
        peg = plan.shot_points[index]
        position, where = peg.position or position, f", {distance_m:.0f} m from peg {peg.name}"
    point = f"point {shot['point']}" if str(shot["point"]) else "the shot point"
    yield Finding(
        "geometry",
        Severity.WARN,
        f"The shooter's GPS position was {away_m:.0f} m from {point}{where}. Ask which hole was "
        "fired; if it was that one, move the source.",
        values={"distance_m": away_m},
        corrections=(MoveSource(position),),
    )


def _time_break(shot: Measures) -> Iterator[Finding]:
    if len(shot["time_break"]):
        time_s, channel = float(shot["time_break"][0]), int(shot["time_break"][1])
        if abs(time_s) > max(_TIME_BREAK_S, 1.5 * float(shot["dt_s"])):
            yield Finding(
                "timing",
                Severity.WARN,
                f"The time break on channel {channel} comes {abs(time_s) * 1e3:.1f} ms "
                f"{'after' if time_s > 0 else 'before'} the record's time zero. Shift the record, "
                "and check the box's clock and delay.",
                channels=(channel,),
                values={"time_break_s": time_s},
                corrections=(ShiftTime(-time_s),),
            )
    elif poor := _POOR.get(str(shot["quality"])):
        yield Finding(
            "timing",
            Severity.WARN,
            f"The time break is poor: {poor}. Don't trust the record's times. Give the box a GPS "
            "fix, or record its time break on a channel.",
        )


_POOR = {
    TimeQuality.ARRIVAL.value: "it is only the laptop's time of a message",
    TimeQuality.UNLOCKED.value: "a clock was not locked to GPS",
}


def _uphole(shot: Measures) -> Iterator[Finding]:
    if not len(shot["uphole"]):
        return
    time_s, channel = float(shot["uphole"][0]), int(shot["uphole"][1])
    given_s = float(shot["given_uphole_s"])
    read = f"Channel {channel} gives an uphole time of {time_s * 1e3:.1f} ms"
    if math.isnan(given_s):
        yield Finding("uphole", Severity.INFO, f"{read}.", (channel,), values={"uphole_s": time_s})
    elif abs(time_s - given_s) > max(_UPHOLE_S, 2 * float(shot["dt_s"]), 0.2 * given_s):
        yield Finding(
            "uphole",
            Severity.WARN,
            f"{read}, and the box {given_s * 1e3:.1f} ms. Check the geophone's plant and the "
            "box's blanking time.",
            (channel,),
            values={"uphole_s": time_s, "given_uphole_s": given_s},
        )


CHECK = Check("source", measure, review)
