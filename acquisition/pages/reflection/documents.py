"""What `velocity --json` and `stack --json` print."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from acquisition.pages.reflection.stack import stack_remarks
from acquisition.pages.reflection.velocity import warnings_of
from acquisition.reflection.gathers import Place
from acquisition.reflection.stack import Stack
from processing.reflection.analysis import Analysis
from processing.reflection.binning import Fold
from processing.reflection.quality import Quality, compared
from processing.reflection.settings import Pairs
from processing.reflection.velocities import Pick, layers_of


def function_json(picks: Sequence[Pick]) -> list[dict[str, float]]:
    return [
        _pick_json(pick)
        | {
            "interval_velocity_m_s": layer.interval_m_s,
            "average_velocity_m_s": layer.average_m_s,
            "depth_m": layer.depth_m,
        }
        for pick, layer in zip(picks, layers_of(picks), strict=True)
    ]


def gather_json(place: Place, analysis: Analysis, given: Pairs) -> dict[str, Any]:
    x_m, y_m = place.position_m or (None, None)
    distances_m = np.abs(analysis.gather.offsets_m)
    return {
        "name": place.name,
        "kind": place.kind,
        "shots": place.shot_ids,
        "midpoint_number": place.midpoint_number,
        "x_m": x_m,
        "y_m": y_m,
        "traces": len(distances_m),
        "offsets_m": [distances_m.min(), distances_m.max()],
        "picks": function_json(analysis.picks),
        "set_aside": [_pick_json(pick) for pick in analysis.set_aside],
        "warnings": [
            {"code": finding.code, "message": finding.message, "t0_s": finding.values.get("t0_s")}
            for finding in warnings_of(place, analysis, given)
        ],
    }


def stack_json(
    stack: Stack, planned: Fold, shots: Mapping[str, Quality], with_samples: bool
) -> dict[str, Any]:
    section, recipe = stack.section, stack.recipe
    pairs = () if recipe.origin == "assumed" else recipe.velocities
    findings = compared(shots, pairs)
    bins = [
        {
            "number": column,
            "x_m": x_m,
            "y_m": y_m,
            "fold": fold,
            "planned_fold": planned[section.row, column] if planned else None,
        }
        | ({"samples": samples} if with_samples else {})
        for column, (x_m, y_m), fold, samples in zip(
            section.columns.tolist(),
            section.positions_m,
            section.fold,
            section.samples,
            strict=True,
        )
    ]
    return {
        "layout": section.bins.kind,
        "bin_m": section.bins.size_m,
        "row": section.row,
        "dt_s": section.dt_s,
        "records": stack.shots,
        "velocity_origin": recipe.origin,
        "velocities": function_json([Pick(*pair) for pair in recipe.velocities]),
        "bins": bins,
        "shots": [
            {
                "id": shot_id,
                "snr_db": one.snr_db,
                "level_db": one.level_db,
                "band_hz": [one.low_hz, one.high_hz],
                "residual_moveout_s": one.residual_moveout_s(pairs),
                "findings": [
                    {"code": f.code, "message": f.message} for f in findings.get(shot_id, ())
                ],
            }
            for shot_id, one in shots.items()
        ],
        "remarks": stack_remarks(stack),
    }


def _pick_json(pick: Pick) -> dict[str, float]:
    return {
        "t0_s": pick.t0_s,
        "velocity_m_s": pick.velocity_m_s,
        "semblance": pick.semblance,
        "uncertainty_m_s": pick.uncertainty_m_s,
    }
