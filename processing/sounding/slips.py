"""Slips of arithmetic and of units: where the figures of a row disagree with each other."""

import math
from decimal import Decimal

from processing.findings import Finding, Severity
from processing.sounding.readings import Reading

_TOLERANCE = 0.01


def find_slip(reading: Reading) -> Finding | None:
    """The first step from V and I, by R and K, to ρa that rounding doesn't explain."""
    ratio_ohm, written_ohm = reading.ratio_ohm, reading.written_resistance_ohm
    written, recomputed = reading.written_rhoa_ohm_m, reading.recomputed_rhoa_ohm_m
    slack = 0.0
    if reading.voltage_v and reading.current_a:
        # A meter computes with digits that it doesn't show. Round values count as three digits.
        slack = sum(min(_rounding(v), 0.005) for v in (reading.voltage_v, reading.current_a))
    if ratio_ohm and written_ohm:
        # A meter's R is a mean of stacks, which strays from the ratio of the means as they scatter.
        scatter = (reading.deviation_percent or 0) / 100
        if _differ(written_ohm, ratio_ohm, slack + scatter + min(_rounding(written_ohm), 0.2)):
            return _slip(reading, "R", written_ohm, "V / I", ratio_ohm, "Ω")
    if not (written and recomputed):
        return None
    slack += min(_rounding(written), 0.5 / abs(written))
    if written_ohm:
        slack += min(_rounding(written_ohm), 0.2 if ratio_ohm else 0.005)
    if not _differ(written, recomputed, slack):
        return None
    theirs, ours = reading.written_factor_m, reading.factor_m
    if theirs and ours and not _differ(written, recomputed * theirs / ours, slack):
        return _slip(reading, "K", theirs, "the spacing", ours, "m")
    return _slip(reading, "ρa", written, "K V / I" if ratio_ohm else "K R", recomputed, "Ω·m")


def _differ(written: float, computed: float, rounding: float) -> bool:
    return abs(abs(written) - abs(computed)) > max(_TOLERANCE, rounding) * abs(computed)


def _rounding(value: float) -> float:
    """Half of the last digit that is not zero, as a share of the value."""
    digits = Decimal(f"{abs(value):.10g}").normalize().as_tuple().digits
    return 0.5 / int("".join(map(str, digits)))


def _slip(
    reading: Reading, name: str, written: float, source: str, computed: float, unit: str
) -> Finding:
    decades = math.log10(abs(written)) - math.log10(abs(computed) or 1e-300)
    message = (
        f"{reading.label}: {name} is written as {written:.6g} {unit}, "
        f"but {source} gives {computed:.5g} {unit}"
    )
    if round(decades) and abs(decades - round(decades)) < 0.01:
        action = "Check the units (mV for V, mA for A) and the decimal mark."
        message = f"{message}: a factor of 10^{abs(round(decades))}. {action}"
        return Finding("unit_slip", Severity.FAIL, message, evidence="sounding")
    severity = Severity.FAIL if abs(decades) > 0.3 else Severity.WARN
    message = f"{message}. Check the row's figures and redo the sum."
    return Finding("arithmetic_slip", severity, message, evidence="sounding")
