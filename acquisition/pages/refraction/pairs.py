"""Two curves at a time: reciprocal times, reversed curves and overlapping ones."""

import numpy as np

from acquisition.pages.refraction.curves import ALONG, figure, frame_for, joined
from acquisition.refraction.analysis import Analysis
from processing.charts import Chart, Label, Page, Series, Table, Tone
from processing.refraction.pairs import Overlap, Pairs
from processing.refraction.reciprocity import reciprocals_of
from processing.text import counted

_MOST_SHOTS = 200
_MOST_ROWS = 40


def reciprocal_page(analysis: Analysis) -> Page:
    """At the mended places, but with the times as they stand, so that a wrong time break shows."""
    given = {shot.name: shot for shot in analysis.given}
    shots = [
        shot.shifted(float(np.nanmedian(given[shot.name].times_s) - np.nanmedian(shot.times_s)))
        for shot in analysis.mended
        if shot.sure.any()
    ]
    pairs = reciprocals_of(shots[:_MOST_SHOTS])
    if not pairs:
        return Page(
            "Reciprocal times",
            remarks=(
                "No two shots stand within each other's spreads on one line, so reciprocal "
                "times can't be checked.",
            ),
        )
    along_m = {shot.name: float(frame_for(analysis).along_m(shot.source_m)) for shot in shots}
    ends = [(p.first, p.second, p.misfit_s) for p in pairs] + [
        (p.second, p.first, -p.misfit_s) for p in pairs
    ]
    owners, misfits_ms = (
        np.array([own for own, _, _ in ends]),
        np.array([misfit * 1e3 for *_, misfit in ends]),
    )
    names = list(dict.fromkeys(owners.tolist()))
    places_m = np.array([along_m[name] for name in names])
    medians_ms = np.array([np.median(misfits_ms[owners == name]) for name in names])
    mistimed = [
        Label(f"shot {name}", along_m[name], tone="bad")
        for name in names
        if any(one.code == "timing" for one in analysis.findings.get(name, ()))
    ]
    series = (
        Series(
            np.array([along_m[own] for own in owners]),
            misfits_ms,
            "pairs",
            "points",
            "faint",
            tuple(f"shot {a} against {b}" for a, b, _ in ends),
        ),
        Series(
            places_m,
            medians_ms,
            "each shot's median",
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
        f"{counted(len(pairs), 'pair')}, with a median misfit of "
        f"{np.median(np.abs(misfits_ms)):.1f} ms. "
        "A shot that misses all the others alike has a wrong time break; one pair alone, a "
        "wrong pick."
    )
    return Page(
        "Reciprocal times",
        (
            Chart(
                "Reciprocal misfits",
                ALONG,
                "Late by (ms)",
                series,
                labels=tuple(mistimed),
                wide=True,
            ),
        ),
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
                "No stretch of the refractor is shot from both ends with a reciprocal time. "
                "Shoot at each end of the spread.",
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
                Series(stations.along_m, stations.depths_m[:, -1], "all shots", tone="model"),
                Series(pair.along_m, pair.depths_m, "this pair", "points"),
            ),
            y_down=True,
            wide=True,
        ),
    )
    remarks = [
        f"Reciprocal times {pair.reciprocal.forward_s * 1e3:.1f} and "
        f"{pair.reciprocal.back_s * 1e3:.1f} ms. "
        f"The difference curve gives {pair.velocity_m_s:.0f} ± {pair.error_m_s:.0f} m/s."
    ]
    if pair.extended:
        remarks.append(
            f"At {counted(pair.extended, 'station')}, a curve was extended along an overlapping "
            "one."
        )
    remarks += [remark for remark in analysis.remarks if "vertical contact" in remark]
    return Page(
        f"Reversed curves: shots {choice}", charts, tuple(remarks), (), tuple(pairs), choice
    )


def overlap_page(analysis: Analysis, shot_id: str | None = None) -> Page:
    """One shot's differences may stand out from the rest."""
    overlaps = list(Pairs(analysis.model).overlaps()) if analysis.model else []
    if not overlaps:
        return Page(
            "Overlapping curves", remarks=("No two shots from one side share enough stations.",)
        )
    own = [one for one in overlaps if shot_id in (one.near, one.far)]
    others = [one for one in overlaps if shot_id not in (one.near, one.far)]
    groups: list[tuple[list[Overlap], str, Tone]] = [
        (others, "other shots" * bool(own), "faint" if own else "data"),
        (own, f"with shot {shot_id}", "data"),
    ]
    series = tuple(
        Series(*joined([(o.along_m, o.differences_s * 1e3) for o in group]), label, tone=tone)
        for group, label, tone in groups
        if group
    )
    table = Table(
        ("Near shot", "Far shot", "Parallel from (m)", "Lag (ms)"),
        tuple(
            (one.near, one.far, figure(one.parallel_from_m, 1), figure(one.lag_s, 1, 1e3))
            for one in (*own, *others)
        ),
    )
    remark = "Where a difference is level, both shots' first breaks come from one refractor."
    return Page(
        "Overlapping curves",
        (Chart("Far shot less near shot", ALONG, "Time (ms)", series, wide=True),),
        (remark,),
        (table,),
    )
