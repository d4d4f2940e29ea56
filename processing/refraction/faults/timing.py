"""Errors of the time break, from two witnesses that geology can't sway alike.

One is the time at which a shot's curve meets its source. The other is reciprocity: the time from
A to B is that from B to A. A deep hole delays the first and advances the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.corrections import ShiftTime
from processing.findings import Finding, Severity
from processing.refraction.faults.curves import scatter
from processing.refraction.faults.spreads import Spread
from processing.refraction.reciprocity import reciprocal_times_s, upholes_s
from processing.traces.neighbours import median

_RECIPROCAL_S = 0.0015


@dataclass(frozen=True)
class Witness:
    lag_s: float
    error_s: float
    says: str
    at_least: bool = False


def reciprocal_witnesses(
    spreads: Sequence[Spread],
    sources: Sequence[complex | None],
    sound: Sequence[bool],
    tolerance_s: float,
) -> list[Witness | None]:
    if not spreads[0].layout.frame.is_line:
        return [None] * len(spreads)
    along = np.array([np.nan if at is None or abs(at.imag) > 1 else at.real for at in sources])
    holes_s = upholes_s([one.picks for one in spreads])
    times_s = reciprocal_times_s([(one.places.real, one.times_s) for one in spreads], along, 1.0)
    misfits_s = times_s - times_s.T + holes_s[:, None] - holes_s
    partners = np.array(sound)
    for _ in range(2):
        lags_s = np.array([median(row[partners]) for row in misfits_s])
        # The worst are no measure for the others.
        worst_s = np.nanmax(np.abs(lags_s[partners]), initial=0)
        partners = partners & ~(np.abs(lags_s) > max(tolerance_s, 0.7 * worst_s))
        partners = partners if partners.sum() >= 2 else np.array(sound)
    witnesses: list[Witness | None] = []
    pair_s = scatter(misfits_s[np.ix_(partners, partners)].ravel())
    for index, row in enumerate(misfits_s[:, partners]):
        count = int(np.isfinite(row).sum())
        error_s = max(
            _RECIPROCAL_S, scatter(lags_s[partners]), max(pair_s, 0.003) / max(count, 1) ** 0.5
        )
        error_s = float(np.hypot(error_s, 0.4 * (holes_s[index] - np.median(holes_s))))
        # Partners that disagree may themselves be at fault.
        error_s = (
            max(error_s, median(np.abs(row - median(row))) * (1.5 if count < 4 else 0.7))
            if count
            else 0
        )
        says = f"its reciprocal times with {count} other shot{'s' * (count > 1)}"
        witnesses.append(Witness(median(row), error_s, says) if count else None)
    return witnesses


def agreed(witnesses: Sequence[Witness], tolerance_s: float) -> Witness | None:
    """Their lag, if it is significant and none of them speaks against it."""
    lags_s: Floats = np.array([one.lag_s for one in witnesses])
    errors_s = np.array([one.error_s for one in witnesses])
    lag_s = float(np.average(lags_s, weights=errors_s**-2))
    error_s = float((errors_s**-2).sum() ** -0.5)
    if abs(lag_s) <= max(tolerance_s, 3.5 * error_s):
        return None
    bear_out = (lags_s / lag_s > 0.4) & (np.abs(lags_s) > 0.7 * tolerance_s)
    if not (bear_out | (errors_s > 0.7 * abs(lag_s))).all():
        return None
    says = " and ".join(one.says for one, yes in zip(witnesses, bear_out, strict=True) if yes)
    return Witness(lag_s, error_s, says)


def timing_finding(witness: Witness, *, off_end: bool) -> Finding:
    shift_s = round(-float(witness.lag_s), 4)
    late, fired = ("late", "early") if witness.lag_s > 0 else ("early", "late")
    doubt = " Off the spread's end, a wrong distance would look much the same." * off_end
    if witness.at_least:
        message = (
            f"The first breaks are early by some {shift_s * 1e3:.0f} ms or more, by "
            f"{witness.says}: the "
            "trigger fired late, and those arrivals are lost. Check the trigger and its cable, "
            "and reshoot."
        )
        return Finding(
            "timing", Severity.FAIL, message, evidence="refraction", values={"shift_s": shift_s}
        )
    return Finding(
        "timing",
        Severity.FAIL,
        f"The first breaks are {abs(shift_s) * 1e3:.1f} ms {late}, by {witness.says}: the trigger "
        f"fired {fired}.{doubt} Check the trigger and its cable, then reshoot, or shift the record "
        f"by {shift_s * 1e3:+.1f} ms.",
        evidence="refraction",
        values={"shift_s": shift_s, "shift_error_s": round(float(witness.error_s), 4)},
        corrections=(ShiftTime(shift_s),),
    )


def delay_finding(lag_s: float, shot_ids: tuple[str, ...]) -> Finding:
    shift_s = round(-lag_s, 4)
    return Finding(
        "delay",
        Severity.WARN,
        f"On all {len(shot_ids)} shots the first breaks are {abs(lag_s) * 1e3:.0f} ms "
        f"{'late' if lag_s > 0 else 'early'}. Check the recorder's delay and the trigger; if the "
        "headers have the first sample's time wrong, give it with --delay.",
        evidence="refraction",
        values={"shift_s": shift_s},
        corrections=(ShiftTime(shift_s),),
        shot_ids=shot_ids,
    )
