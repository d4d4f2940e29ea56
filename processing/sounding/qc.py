"""Is this reading good, and if not, what does the crew do? Quick, and without an inversion."""

from collections.abc import Iterable, Iterator
from itertools import chain

from processing.findings import Finding
from processing.sounding.comparisons import compare_along_curve, compare_reciprocals, graded
from processing.sounding.readings import Reading, Sounding
from processing.sounding.settings import ReadingLimits
from processing.sounding.slips import find_slip

USUAL_LIMITS = ReadingLimits()
_SLIPS = ("arithmetic_slip", "unit_slip")


def judge(sounding: Sounding, limits: ReadingLimits = USUAL_LIMITS) -> list[tuple[Finding, ...]]:
    """The findings of each reading, the worst first. One between two readings is on both."""
    readings = sounding.readings
    found = [list(judge_alone(reading, limits)) for reading in readings]
    pairs = compare_reciprocals(readings, limits)
    if sounding.multi_electrode:
        # A meter does its own sums, and may know of relief or buried electrodes that we don't.
        found = [[one for one in row if one.code not in _SLIPS] for row in found]
    else:
        pairs = chain(pairs, compare_along_curve(readings, limits))
    for first, second, finding in pairs:
        found[first].append(finding)
        found[second].append(finding)
    return [worst_first(row) for row in found]


def judge_alone(reading: Reading, limits: ReadingLimits = USUAL_LIMITS) -> tuple[Finding, ...]:
    findings = [*_unusable(reading), *_doubtful(reading, limits), find_slip(reading)]
    return worst_first(finding for finding in findings if finding)


def judge_contact(
    contact_ohm: float, limits: ReadingLimits = USUAL_LIMITS, place: str = ""
) -> Finding | None:
    if contact_ohm <= limits.contact_ohm:
        return None
    opening = f"{place}: the" if place else "The"
    message = (
        f"{opening} contact resistance is {contact_ohm / 1000:,.1f} kΩ. "
        "Check the clips, drive the electrodes deeper, and wet them with salt water."
    )
    fails = contact_ohm > 10 * limits.contact_ohm
    return graded("contact", fails, message, contact_ohm=contact_ohm)


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Among equals the order stays: what the crew can mend on the spot comes first."""
    return tuple(sorted(findings, key=lambda finding: -finding.severity.rank))


def _unusable(reading: Reading) -> Iterator[Finding]:
    layout, rhoa = reading.layout, reading.rhoa_ohm_m
    numbers = [number for number in reading.electrodes or () if number]

    def failure(code: str, message: str) -> Finding:
        return graded(code, True, f"{reading.label}: {message}")

    if not layout and not reading.electrodes:
        yield failure("missing", f"{reading.note or 'the spacing is missing'}. Fill it in.")
    elif (layout and layout.coincident) or len(set(numbers)) < len(numbers):
        which = (layout and layout.coincident) or "two electrodes"
        yield failure("geometry", f"{which} are at one place. Check the positions.")
    elif layout and layout.factor_m is None:
        yield failure("geometry", "M and N are at one potential in even ground. Move them.")
    elif reading.current_a == 0:
        yield failure("no_current", "no current flowed. Check the wires and contacts of A and B.")
    elif rhoa is None and reading.resistance_ohm is None:
        yield failure("missing", f"{reading.note or 'the value is missing'}. Take the reading.")
    elif (reading.resistance_ohm if rhoa is None else rhoa) == 0:
        yield failure("weak_signal", "the reading is zero. Check the wires of M and N.")
    elif rhoa is not None and rhoa < 0:
        action = "Look for swapped wires (A with B, or M with N), or a misplaced electrode."
        yield failure("sign", f"ρa is negative ({rhoa:.4g} Ω·m). {action}")
    elif rhoa is not None and layout and not (reading.usable or reading.rejected):
        yield failure("missing", f"no ground has a ρa of {rhoa:.3g} Ω·m. Take the reading again.")
    elif reading.note:
        yield graded("missing", False, f"{reading.label}: {reading.note}. Check the row.")


def _doubtful(reading: Reading, limits: ReadingLimits) -> Iterator[Finding | None]:
    if reading.contact_ohm is not None:
        yield judge_contact(reading.contact_ohm, limits, reading.label)
    signal_mv = abs(reading.voltage_v or 0) * 1000
    if 0 < signal_mv < limits.signal_mv and reading.current_a != 0:
        message = (
            f"{reading.label}: the signal is only {signal_mv:.2g} mV. "
            "Raise the current, wet A and B, or widen MN."
        )
        yield graded("weak_signal", signal_mv < limits.signal_mv / 10, message, signal_mv=signal_mv)
    percent = abs(reading.deviation_percent or 0)
    if percent > limits.deviation_percent:
        message = (
            f"{reading.label}: the stacks differ by {percent:.1f} %. "
            "Check M and N, and repeat with more stacks or more current."
        )
        fails = percent > 5 * limits.deviation_percent
        yield graded("deviation", fails, message, deviation_percent=percent)
