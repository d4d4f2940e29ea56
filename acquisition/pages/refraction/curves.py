"""Travel-time curves: all of them, and two at a time."""

from collections.abc import Sequence

import numpy as np

from acquisition.refraction.analysis import Analysis
from processing.arrays import Floats
from processing.charts import Chart, Page, Series, Table
from processing.refraction.pairs import Pairs
from processing.refraction.picks import Frame, ShotPicks, all_receivers_m, frame_of
from processing.refraction.reciprocity import reciprocals_of
from processing.refraction.segments import segments_of
from processing.text import counted

_MOST_CURVES = 48
_MOST_ROWS = 40
ALONG = "Along the line (m)"


def figure(value: float, decimals: int = 0, scale: float = 1) -> str:
    return f"{round(value * scale, decimals) + 0.0:.{decimals}f}" if np.isfinite(value) else "?"


def pick_places(analysis: Analysis, shot: ShotPicks) -> tuple[Floats, str]:
    """Where the chart of curves puts this shot's stations, and that axis's label."""
    frame = _frame(analysis)
    places = frame.along_m(shot.receivers_m) if frame.is_line else shot.offsets_m
    if np.isfinite(places).any():
        return places, ALONG if frame.is_line else "Offset (m)"
    return shot.channels * 1.0, "Channel"


def curves_page(analysis: Analysis, shot_id: str | None = None) -> Page:
    """The picks as they stand. One shot may stand out, with its layers and the model's times."""
    chosen = next((shot for shot in analysis.given if shot.name == shot_id), None)
    others = [
        s for s in analysis.given[:: -(-len(analysis.given) // _MOST_CURVES)] if s is not chosen
    ]
    faulty = {
        name for name, found in analysis.findings.items() if any(one.corrections for one in found)
    }
    series = [
        Series(*_joined([_curve(analysis, shot) for shot in group]), label, tone=tone)
        for group, label, tone in (
            (
                [s for s in others if s.name not in faulty],
                "Other shots" if chosen else "Picks",
                "faint" if chosen else "data",
            ),
            ([s for s in others if s.name in faulty], "With a fault", "bad"),
        )
        if group
    ]
    series += _modelled(analysis, shot_id)
    if chosen:
        places, times_ms = pick_places(analysis, chosen)[0], chosen.times_s * 1e3
        for rows, label, tone in (
            (chosen.sure, f"Shot {shot_id}", "data"),
            (~chosen.sure & np.isfinite(times_ms), "Unsure", "warn"),
        ):
            names = tuple(
                f"station {s}, channel {c}"
                for s, c in zip(chosen.stations[rows], chosen.channels[rows], strict=True)
            )
            series += [Series(places[rows], times_ms[rows], label, "points", tone, names)] * bool(
                rows.any()
            )
    label = pick_places(analysis, chosen or analysis.given[0])[1]
    chart = Chart("First breaks", label, "Time (ms)", tuple(series), wide=True)
    own = [finding.message for finding in analysis.findings.get(shot_id or "", ())]
    if shot_id and not chosen:
        own = ["This shot has no first breaks."]
    title = f"Travel times: {counted(len(analysis.given), 'shot')}"
    return Page(
        title, (chart,), tuple(own if shot_id else analysis.remarks), _segments(analysis, shot_id)
    )


def reciprocal_page(analysis: Analysis) -> Page:
    """At the mended places, but with the times as they stand, so that a wrong time break shows."""
    given = {shot.name: shot for shot in analysis.given}
    shots = [
        shot.shifted(np.nanmedian(given[shot.name].times_s) - np.nanmedian(shot.times_s))
        for shot in analysis.mended
        if shot.sure.any()
    ]
    pairs = reciprocals_of(shots[: 4 * _MOST_CURVES])
    if not pairs:
        return Page(
            "Reciprocal times",
            remarks=(
                "No two shots stand within each other's spreads on one line, so reciprocal times can't be checked.",
            ),
        )
    along_m = {shot.name: float(_frame(analysis).along_m(shot.source_m)) for shot in shots}
    ends = [(p.first, p.second, p.misfit_s) for p in pairs] + [
        (p.second, p.first, -p.misfit_s) for p in pairs
    ]
    owners, misfits_ms = (
        np.array([own for own, _, _ in ends]),
        np.array([misfit * 1e3 for *_, misfit in ends]),
    )
    names = list(dict.fromkeys(owners.tolist()))
    series = (
        Series(
            np.array([along_m[own] for own in owners]),
            misfits_ms,
            "Pairs",
            "points",
            "faint",
            tuple(f"shot {a} against {b}" for a, b, _ in ends),
        ),
        Series(
            np.array([along_m[name] for name in names]),
            np.array([np.median(misfits_ms[owners == name]) for name in names]),
            "Each shot's median",
            "points",
            "second",
            tuple(f"shot {name}" for name in names),
        ),
    )
    worst = sorted(pairs, key=lambda pair: -abs(pair.misfit_s))[:_MOST_ROWS]
    table = Table(
        ("Shot A", "Shot B", "A to B (ms)", "B to A (ms)", "Misfit (ms)"),
        tuple(
            (p.first, p.second, *(figure(t, 1, 1e3) for t in (p.forward_s, p.back_s, p.misfit_s)))
            for p in worst
        ),
        "The worst pairs",
    )
    remark = (
        f"{counted(len(pairs), 'pair')}, with a median misfit of {np.median(np.abs(misfits_ms)):.1f} ms. "
        "A shot that misses all the others alike has a wrong time break; one pair alone, a wrong pick."
    )
    return Page(
        "Reciprocal times",
        (Chart("Reciprocal misfits", ALONG, "Late by (ms)", series, wide=True),),
        (remark,),
        (table,),
    )


def reversed_page(analysis: Analysis, choice: str | None = None) -> Page:
    found = Pairs(analysis.model).reversed if analysis.model else []
    pairs = {f"{one.reciprocal.first} and {one.reciprocal.second}": one for one in found}
    if not pairs or not analysis.model:
        return Page(
            "Reversed curves",
            remarks=(
                "No stretch of the refractor is shot from both ends with a reciprocal time. Shoot at each end of the spread.",
            ),
        )
    choice = choice if choice in pairs else next(iter(pairs))
    pair, stations = pairs[choice], analysis.stations
    charts = (
        Chart(
            "Difference curve",
            ALONG,
            "A to B less B to A (ms)",
            (Series(pair.along_m, pair.differences_s * 1e3, style="points"),),
            wide=True,
        ),
        Chart(
            "Depth under each station",
            ALONG,
            "Depth (m)",
            (
                Series(stations.along_m, stations.depths_m[:, -1], "All shots", tone="model"),
                Series(pair.along_m, pair.depths_m, "This pair", "points"),
            ),
            y_down=True,
            wide=True,
        ),
    )
    remarks = [
        f"Reciprocal times {pair.reciprocal.forward_s * 1e3:.1f} and {pair.reciprocal.back_s * 1e3:.1f} ms. "
        f"The difference curve gives {pair.velocity_m_s:.0f} ± {pair.error_m_s:.0f} m/s."
    ]
    if pair.extended:
        remarks.append(
            f"At {counted(pair.extended, 'station')}, a curve was extended along an overlapping one."
        )
    remarks += [remark for remark in analysis.remarks if "vertical contact" in remark]
    return Page(
        f"Reversed curves: shots {choice}", charts, tuple(remarks), (), tuple(pairs), choice
    )


def overlap_page(analysis: Analysis) -> Page:
    overlaps = list(Pairs(analysis.model).overlaps()) if analysis.model else []
    if not overlaps:
        return Page(
            "Overlapping curves", remarks=("No two shots from one side share enough stations.",)
        )
    series = Series(*_joined([(one.along_m, one.differences_s * 1e3) for one in overlaps]))
    table = Table(
        ("Near shot", "Far shot", "Parallel from (m)", "Lag (ms)"),
        tuple(
            (one.near, one.far, figure(one.parallel_from_m, 1), figure(one.lag_s, 1, 1e3))
            for one in overlaps
        ),
    )
    remark = "Where a difference is level, both shots' first breaks come from one refractor."
    return Page(
        "Overlapping curves",
        (Chart("Far shot less near shot", ALONG, "Time (ms)", (series,), wide=True),),
        (remark,),
        (table,),
    )


def _frame(analysis: Analysis) -> Frame:
    return (
        analysis.model.network.frame
        if analysis.model
        else frame_of(all_receivers_m(analysis.given[:_MOST_CURVES]))
    )


def _curve(
    analysis: Analysis, shot: ShotPicks, times_s: Floats | None = None
) -> tuple[Floats, Floats]:
    places = pick_places(analysis, shot)[0]
    order = np.argsort(places)
    return places[order], 1e3 * (
        np.where(shot.sure, shot.times_s, np.nan) if times_s is None else times_s
    )[order]


def _joined(curves: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    x, y = (
        np.concatenate([np.append(part, np.nan) for part in parts])
        for parts in zip(*curves, strict=True)
    )
    return x, y


def _modelled(analysis: Analysis, shot_id: str | None) -> list[Series]:
    if (model := analysis.model) is None:
        return []
    parts = [(shot, part) for shot, part in model.per_shot() if shot_id in (None, shot.name)]
    curves = [
        _curve(analysis, shot, model.solution.waves.first_s[part])
        for shot, part in parts[:: -(-len(parts) // _MOST_CURVES) or 1]
    ]
    return [Series(*_joined(curves), "Model", tone="model")] if curves else []


def _segments(analysis: Analysis, shot_id: str | None) -> tuple[Table, ...]:
    rows = tuple(
        (
            one.shot,
            "forward" if one.side > 0 else "back",
            str(one.layer),
            f"{one.offsets_m[0]:.0f}-{one.offsets_m[1]:.0f}",
            f"{figure(one.apparent_m_s)} ± {figure(one.error_m_s)}",
            figure(one.intercept_s, 1, 1e3),
        )
        for one in (segments_of(analysis.model) if analysis.model else ())
        if shot_id in (None, one.shot)
    )
    columns = ("Shot", "Side", "Layer", "Offsets (m)", "Apparent (m/s)", "Intercept (ms)")
    return (Table(columns, rows),) if rows else ()
