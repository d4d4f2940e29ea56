"""All that can be said of a sounding: its findings, its model, the model's ranges, and advice."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from processing.findings import Finding, Verdict, verdict_of
from processing.sounding.advice import Advice, advise
from processing.sounding.comparisons import graded
from processing.sounding.curve import Curve
from processing.sounding.equivalence import Equivalence, LayerRange, find_equivalence
from processing.sounding.forward import Forward
from processing.sounding.inversion import Fit, invert, readings_needed
from processing.sounding.outliers import off_curve
from processing.sounding.qc import USUAL_LIMITS, judge, worst_first
from processing.sounding.readings import Reading, Sounding
from processing.sounding.settings import ModelOptions, ReadingLimits
from processing.text import counted

MAX_MODEL_READINGS = 1_000
USUAL_OPTIONS = ModelOptions()
_POOR_FIT_PERCENT = 15
_NO_FIT_PERCENT = 50


@dataclass(frozen=True, eq=False)
class Analysis:
    sounding: Sounding
    findings: tuple[tuple[Finding, ...], ...]
    """Of each reading."""
    overall: tuple[Finding, ...] = ()
    fit: Fit | None = None
    """To the usable readings, in their order, less those that are `left_out`."""
    equivalence: Equivalence | None = None
    advice: Advice | None = None
    left_out: tuple[int, ...] = ()
    """The indexes of wild readings, which would spoil the model and its ranges."""

    @cached_property
    def fitted_ohm_m(self) -> dict[int, float]:
        """What the model and the shifts make of every usable reading, by its index."""
        if self.fit is None:
            return {}
        readings = self.sounding.readings
        kept = [i for i, one in enumerate(readings) if one.usable and i not in self.left_out]
        fitted = dict(zip(kept, self.fit.fitted_ohm_m.tolist(), strict=True))
        for index in self.left_out:
            if layout := readings[index].layout:
                rhoa_ohm_m = float(Forward([layout]).rhoa_ohm_m(self.fit.model)[0])
                fitted[index] = rhoa_ohm_m * self.fit.shifts.get(layout.mn2_m or 0.0, 1.0)
        return fitted

    @property
    def misfit_percent(self) -> float | None:
        """100 rms(ln(fitted / observed)) over every usable reading, the wild ones too."""
        squares = [
            math.log(max(fitted, 1e-30) / (self.sounding.readings[index].rhoa_ohm_m or fitted)) ** 2
            for index, fitted in self.fitted_ohm_m.items()
        ]
        return 100 * math.sqrt(fmean(squares)) if squares else None

    @property
    def ranges(self) -> tuple[LayerRange, ...]:
        return self.equivalence.ranges if self.equivalence else ()

    @property
    def verdict(self) -> Verdict:
        """A few failed readings warn. The whole fails when a fifth of them do, or no model fits."""
        rows = zip(self.sounding.readings, self.findings, strict=True)
        verdicts = Counter(verdict_of(found) for reading, found in rows if not reading.rejected)
        overall = verdict_of(self.overall)
        if overall is Verdict.FAIL or 5 * verdicts[Verdict.FAIL] >= max(verdicts.total(), 1):
            return Verdict.FAIL
        return overall if verdicts[Verdict.PASS] == verdicts.total() else Verdict.WARN


def analyse(
    sounding: Sounding, limits: ReadingLimits = USUAL_LIMITS, options: ModelOptions = USUAL_OPTIONS
) -> Analysis:
    findings = judge(sounding, limits)
    if sounding.multi_electrode:
        return Analysis(sounding, tuple(findings), tuple(_suspects(sounding.readings, findings)))
    indexes = [index for index, reading in enumerate(sounding.readings) if reading.usable]
    usable = [sounding.readings[index] for index in indexes]
    if len(usable) > MAX_MODEL_READINGS:
        message = f"No model: the limit is {MAX_MODEL_READINGS:,} readings. Split the sounding."
        return Analysis(sounding, tuple(findings), (graded("too_many", False, message),))
    wild = []
    for place, expected_ohm_m in off_curve(usable).items():
        index, finding = indexes[place], _off_curve(usable[place], expected_ohm_m)
        findings[index] = worst_first([*findings[index], finding])
        # Without shifts, the readings are to be fitted just as they are.
        if options.shifts and verdict_of([finding]) is Verdict.FAIL:
            wild.append(index)
    usable = [sounding.readings[index] for index in indexes if index not in wild]
    curve = Curve(usable, options.shifts) if usable else None
    fit = invert(curve, options) if curve else None
    if fit is None:
        needed = readings_needed(options) + (len(usable) - curve.independent if curve else 0)
        message = (
            f"Too few readings for a model: {len(usable)} usable, and {needed} needed. "
            f"Take more{', or ask for fewer layers' if (options.layers or 0) > 2 else ''}."
        )
        return Analysis(sounding, tuple(findings), (graded("too_few", False, message),))
    overall = tuple(_judge_fit(fit))
    if verdict_of(overall) is Verdict.FAIL and not options.layers:
        return Analysis(sounding, tuple(findings), overall)
    equivalence = find_equivalence(fit)
    advice = advise(fit, equivalence.models, options.target_depth_m)
    return Analysis(
        sounding, tuple(findings), overall, fit, equivalence, advice, tuple(sorted(wild))
    )


def _off_curve(reading: Reading, expected_ohm_m: float) -> Finding:
    ratio = (reading.rhoa_ohm_m or 0) / expected_ohm_m
    decades = math.log10(ratio)
    slipped = round(decades) and abs(decades - round(decades)) < 0.1
    action = "the units and the decimal mark" if slipped else "the electrodes' distances"
    message = (
        f"{reading.label}: {reading.rhoa_ohm_m:.4g} Ω·m is off the curve, where the others give "
        f"{expected_ohm_m:.4g}. Check {action}, and repeat it."
    )
    return graded("off_curve", not 0.5 < ratio < 2, message, expected_ohm_m=expected_ohm_m)


def _judge_fit(fit: Fit) -> Iterator[Finding]:
    percent = fit.misfit_percent
    if percent > _NO_FIT_PERCENT:
        message = (
            f"No layered model fits: the best is {percent:.0f} % off. Mend or reject the flagged "
            "readings; if they are many, test the meter and the cables, and start again."
        )
        yield graded("erratic", True, message, misfit_percent=percent)
    elif percent > _POOR_FIT_PERCENT:
        message = (
            f"The model is {percent:.0f} % off, so trust it little. Repeat the flagged readings. "
            "If they hold, the ground changes sideways: sound again at right angles."
        )
        yield graded("poor_fit", False, message, misfit_percent=percent)
    if fit.freedom < 2:
        message = "The model has about as many unknowns as readings, so its fit proves nothing."
        yield graded("too_few", False, f"{message} Take more readings.")


def _suspects(
    readings: Sequence[Reading], findings: Sequence[tuple[Finding, ...]]
) -> Iterator[Finding]:
    """The electrodes of a cable that most of the flagged readings have in common."""
    rows = [
        (_electrode_names(reading), bool(found))
        for reading, found in zip(readings, findings, strict=True)
        if not reading.rejected
    ]
    for _ in range(5):
        used = Counter(name for names, _ in rows for name in names)
        bad = Counter(name for names, flagged in rows if flagged for name in names)
        often = [name for name in bad if bad[name] >= 4]
        if not often:
            return
        name = max(often, key=lambda one: bad[one] / used[one])
        rows = [row for row in rows if name not in row[0]]
        elsewhere = sum(flagged for _, flagged in rows) / max(len(rows), 1)
        if bad[name] / used[name] < max(0.5, 3 * elsewhere):
            return
        message = (
            f"Electrode {name}: {bad[name]} of its {counted(used[name], 'reading')} are flagged, "
            f"against {100 * elsewhere:.0f} % of the others. Check its contact and its take-out."
        )
        yield graded("electrode", False, message)


def _electrode_names(reading: Reading) -> list[str]:
    if reading.electrodes:
        return [str(number) for number in reading.electrodes if number]
    points = reading.layout.points if reading.layout else ()
    return [f"at {p[0]:g}{f', {p[1]:g}' if p[1] else ''} m" for p in points if p]
