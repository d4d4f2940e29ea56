"""A sounding's analysis as the document that `doghouse sounding --json` prints."""

from itertools import accumulate
from typing import Any

from processing.findings import Finding
from processing.sounding.advice import Advice
from processing.sounding.analysis import Analysis
from processing.sounding.comparisons import reciprocal_errors
from processing.sounding.equivalence import LayerRange, Span
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading


def analysis_json(analysis: Analysis) -> dict[str, Any]:
    sounding, fit = analysis.sounding, analysis.fit
    reciprocal = {
        index: percent for *pair, percent in reciprocal_errors(sounding.readings) for index in pair
    }
    readings = [
        {
            **_reading(reading),
            "fitted_rhoa_ohm_m": analysis.fitted_ohm_m.get(index),
            "left_out": index in analysis.left_out,
            "reciprocal_error_percent": reciprocal.get(index),
            "flags": list(dict.fromkeys(finding.code for finding in found)),
            "findings": [_finding(finding) for finding in found],
        }
        for index, (reading, found) in enumerate(
            zip(sounding.readings, analysis.findings, strict=True)
        )
    ]
    return {
        "name": sounding.name,
        "verdict": analysis.verdict,
        "multi_electrode": sounding.multi_electrode,
        "findings": [_finding(finding) for finding in analysis.overall],
        "notes": sounding.notes,
        "misfit_percent": analysis.misfit_percent,
        "readings": readings,
        "model": fit
        and {
            "resistivity_ohm_m": fit.model.resistivity_ohm_m,
            "thickness_m": fit.model.thickness_m,
            "bottom_m": list(accumulate(fit.model.thickness_m)),
            "resistivity_range_ohm_m": [_ends(one.resistivity_ohm_m) for one in analysis.ranges],
            "curve_type": fit.model.curve_type or None,
            "shifts": [{"mn2_m": mn2_m, "factor": factor} for mn2_m, factor in fit.shifts.items()],
        },
        "equivalence": [_layer(layer) for layer in analysis.ranges if layer.kind],
        "advice": analysis.advice and _advice(analysis.advice),
    }


def _place(layout: Layout | None) -> dict[str, Any]:
    return {
        "ab2_m": layout and layout.ab2_m,
        "mn2_m": layout and layout.mn2_m,
        "positions_m": layout.points if layout and layout.mn_known else None,
    }


def _reading(reading: Reading) -> dict[str, Any]:
    return {
        **_place(reading.layout),
        "electrodes": reading.electrodes,
        "voltage_v": reading.voltage_v,
        "current_a": reading.current_a,
        "resistance_ohm": reading.resistance_ohm,
        "factor_m": reading.factor_m,
        "rhoa_ohm_m": reading.rhoa_ohm_m,
        "recomputed_rhoa_ohm_m": reading.recomputed_rhoa_ohm_m,
        "deviation_percent": reading.deviation_percent,
        "contact_ohm": reading.contact_ohm,
        "rejected": reading.rejected,
    }


def _finding(finding: Finding) -> dict[str, Any]:
    return {
        "code": finding.code,
        "severity": finding.severity,
        "message": finding.message,
        **finding.values,
    }


def _ends(span: Span | None) -> list[float] | None:
    return [span.low, span.high] if span else None


def _layer(layer: LayerRange) -> dict[str, Any]:
    spans = (layer.resistivity_ohm_m, layer.thickness_m)
    return {
        "layer": layer.layer,
        "kind": layer.kind,
        "only_kind_determined": layer.only_product,
        "thickness_m": _ends(layer.thickness_m),
        "resistivity_ohm_m": _ends(layer.resistivity_ohm_m),
        "bottom_m": _ends(layer.bottom_m),
        "conductance_siemens": _ends(layer.product) if layer.kind == "S" else None,
        "transverse_resistance_ohm_m2": _ends(layer.product) if layer.kind == "T" else None,
        "open_ended": any(span.open_low or span.open_high for span in spans if span),
    }


def _advice(advice: Advice) -> dict[str, Any]:
    return {
        "next": _place(advice.layout),
        "separation_percent": advice.separation_percent,
        "depth_reached_m": advice.depth_reached_m,
        "target_depth_m": advice.target_depth_m,
        "long_enough": advice.long_enough,
        "needed_spacing_m": advice.needed_spacing_m,
        "messages": advice.messages,
    }
