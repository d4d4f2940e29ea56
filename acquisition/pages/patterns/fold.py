"""The fold calculator's page and JSON."""

from dataclasses import replace
from typing import Any

import numpy as np

from acquisition.pages.reflection.stack import fold_page
from acquisition.plan.coverage import Coverage
from processing.charts import Chart, Image, Page, Table
from processing.text import counted

_LEFT = "With the losses"


def coverage_json(coverage: Coverage) -> dict[str, Any]:
    cells = sorted(coverage.planned)
    rows, columns = np.array(cells).T
    positions_m = coverage.bins.positions_m(rows, columns).round(6)
    return {
        "layout": coverage.bins.kind,
        "bin_m": coverage.bins.size_m,
        "shots": len(coverage.shot_points),
        "stations": len(coverage.stations),
        "traces": coverage.planned.total(),
        "max_fold": max(coverage.planned.values()),
        "full_fold_bins": coverage.full_bins,
        "lost_traces": coverage.lost.total(),
        "bins": {
            "x_m": positions_m[:, 0],
            "y_m": positions_m[:, 1],
            "fold": [coverage.planned[cell] for cell in cells],
            "fold_left": [coverage.planned[cell] - coverage.lost[cell] for cell in cells],
        },
    }


def coverage_page(coverage: Coverage) -> Page:
    bins, planned, lost = coverage.bins, coverage.planned, coverage.lost
    left, full = planned - lost, max(planned.values())
    rows = [
        ("Shots", f"{len(coverage.shot_points):,}"),
        ("Stations", f"{len(coverage.stations):,}"),
        ("Traces", f"{planned.total():,}"),
        ("Midpoint bins", f"{len(planned):,} of {bins.size_m:g} m ({bins.kind})"),
        ("Highest fold", f"{full:,}"),
        ("Bins with that fold", f"{coverage.full_bins:,}"),
    ]
    remarks = [f"Fold up to {full:,}, in {counted(coverage.full_bins, 'bin')} of {len(planned):,}."]
    if lost:
        worst = max(lost, key=lambda cell: (lost[cell] / planned[cell], planned[cell]))
        x_m, y_m = bins.positions_m(np.array(worst[:1]), np.array(worst[1:]))[0].round(1) + 0
        emptied, share = len(planned) - len(left), lost.total() / planned.total()
        remarks.append(
            f"The losses cost {counted(lost.total(), 'trace')} ({share:.1%}) "
            f"in {counted(len(lost), 'bin')}, and empty {emptied or 'none'}. The worst, at x = "
            f"{x_m:.10g}, y = {y_m:.10g}, falls from {planned[worst]} to {left[worst]}."
        )
    else:
        remarks.append("To see what a loss would cost, add --skip SHOT or --dead STATION.")
    folds = [
        replace(
            chart,
            title=chart.title.replace("Achieved fold", _LEFT),
            series=tuple(
                replace(s, label=s.label.replace("Achieved", _LEFT)) for s in chart.series
            ),
        )
        for chart in fold_page(bins, left if lost else type(left)(), planned).charts
    ]
    image = Image(
        coverage.chart,
        np.linspace(1, len(coverage.stations), coverage.chart.shape[0]),
        np.linspace(1, len(coverage.shot_points), coverage.chart.shape[1]),
        "classes",
        classes=("Recorded", "Lost")[: 2 if lost else 1],
    )
    stacking = Chart(
        "Stacking chart",
        _axis("Station", coverage.stations),
        _axis("Shot", coverage.shot_points),
        image=image,
    )
    return Page(
        "Fold", (stacking, *folds), tuple(remarks), (Table(("Figure", "Value"), tuple(rows)),)
    )


def _axis(noun: str, names: tuple[str, ...]) -> str:
    return f"{noun}, in order ({names[0][:20]} to {names[-1][:20]})"
