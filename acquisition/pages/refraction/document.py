"""What `doghouse refraction --json` prints. NaN stands for what is unknown."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from acquisition.dataset import Dataset
from acquisition.refraction.analysis import Analysis, analyse, shot_picks
from processing.refraction.model import Model
from processing.refraction.pairs import Pairs
from processing.refraction.reciprocity import reciprocals_of
from processing.refraction.segments import segments_of
from processing.refraction.stations import Points

_MOST_PAIRED = 200
_MOST_REVERSED = 20


def refraction_document(dataset: Dataset) -> dict[str, Any]:
    analysis = analyse(shot_picks(dataset), dataset.plan.refraction)
    return document_of(analysis, dataset.plan.reflection.datum_m)


def document_of(analysis: Analysis, datum_m: float | None) -> dict[str, Any]:
    model, datum = analysis.model, analysis.datum(datum_m)
    pairs = Pairs(model) if model else None
    return {
        "layers": [asdict(layer) for layer in model.layers] if model else [],
        "stations": list(_points("station", analysis.stations, *datum)),
        "rms_s": model.rms_s if model else None,
        "rms_all_s": model.rms_all_s if model else None,
        "scatter_s": model.solution.scatter_s if model else None,
        "picks": len(model.outliers) if model else 0,
        "outliers": int(model.outliers.sum()) if model else 0,
        "datum_m": datum[0],
        "shots": [
            {
                **shot,
                "findings": [
                    {"code": one.code, "message": one.message, **one.values}
                    for one in analysis.findings.get(shot["id"], ())
                ],
            }
            for shot in _points("id", analysis.sources, *datum)
        ],
        "segments": [asdict(one) for one in segments_of(model)] if model else [],
        "reciprocals": [
            {
                "shots": [one.first, one.second],
                "times_s": [one.forward_s, one.back_s],
                "misfit_s": one.misfit_s,
            }
            for one in reciprocals_of(analysis.mended[:_MOST_PAIRED])
        ],
        "reversed": [
            {
                "shots": [one.reciprocal.first, one.reciprocal.second],
                "velocity_m_s": one.velocity_m_s,
                "error_m_s": one.error_m_s,
                "along_m": one.along_m,
                "difference_s": one.differences_s,
                "depth_m": one.depths_m,
            }
            for one in (pairs.reversed[:_MOST_REVERSED] if pairs else ())
        ],
        "overlaps": [
            {
                "shots": [one.near, one.far],
                "parallel_from_m": one.parallel_from_m,
                "lag_s": one.lag_s,
            }
            for one in (pairs.overlaps() if pairs else ())
        ],
        "contacts": [asdict(one) for one in model.contacts] if model else [],
        "boundary": list(_boundary(model)) if model else [],
        "remarks": analysis.remarks,
    }


def _points(
    key: str, points: Points, datum_m: float, velocity_m_s: float
) -> Iterator[dict[str, Any]]:
    elevation_s = points.elevation_statics_s(datum_m, velocity_m_s)
    for index, name in enumerate(points.names):
        depths_m, errors_m = points.depths_m[index].tolist(), points.errors_m[index].tolist()
        yield {
            key: name,
            **dict(zip(("x_m", "y_m", "z_m"), points.places_m[index].tolist(), strict=True)),
            "along_m": points.along_m[index],
            "depth_m": depths_m[-1] if depths_m else None,
            "depth_error_m": errors_m[-1] if errors_m else None,
            "interfaces_m": depths_m,
            "measured": bool(points.measured[index]),
            "delay_s": points.delays_s[index],
            "refraction_static_s": points.weathering_statics_s[index],
            "elevation_static_s": elevation_s[index],
        }


def _boundary(model: Model) -> Iterator[dict[str, float]]:
    if found := model.boundary:
        for along, across in np.argwhere(np.isfinite(found.velocities_m_s)):
            x_m, y_m = model.network.frame.unproject(found.along_m[along], found.across_m[across])
            yield {
                "x_m": x_m,
                "y_m": y_m,
                "velocity_m_s": found.velocities_m_s[along, across],
                "error_m_s": found.errors_m_s[along, across],
            }
