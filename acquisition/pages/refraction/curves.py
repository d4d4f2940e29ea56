"""Travel-time curves, with the model's times and each curve's layers."""

from collections.abc import Sequence

import numpy as np

from acquisition.refraction.analysis import Analysis
from processing.arrays import Floats
from processing.charts import Chart, Page, Series, Table, Tone
from processing.refraction.picks import Frame, ShotPicks, all_receivers_m, frame_of
from processing.refraction.segments import segments_of
from processing.text import counted

_MOST_CURVES = 48
ALONG = "Along the line (m)"


def figure(value: float, decimals: int = 0, scale: float = 1) -> str:
    return f"{round(value * scale, decimals) + 0.0:.{decimals}f}" if np.isfinite(value) else "?"


def pick_places(analysis: Analysis, shot: ShotPicks) -> tuple[Floats, str]:
    """Where the chart of curves puts this shot's stations, and that axis's label."""
    frame = frame_for(analysis)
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
    series = []
    if sound := [_curve(analysis, shot) for shot in others if shot.name not in faulty]:
        label = "other shots" if chosen else "picks"
        series.append(Series(*joined(sound), label, tone="faint" if chosen else "data"))
    if bad := [_curve(analysis, shot) for shot in others if shot.name in faulty]:
        series.append(Series(*joined(bad), "with a fault", tone="bad"))
    series += _modelled(analysis, shot_id)
    if chosen:
        series += _marks(analysis, chosen.take(chosen.sure), f"shot {shot_id}", "data")
        series += _marks(
            analysis, chosen.take(~chosen.sure & np.isfinite(chosen.times_s)), "unsure", "warn"
        )
    label = pick_places(analysis, chosen or analysis.given[0])[1]
    limits = _time_limits_ms([s for s in analysis.given if s is chosen or s.name not in faulty])
    chart = Chart(
        "First breaks",
        label,
        "Time (ms)",
        tuple(series),
        y_limits=limits if chosen and bad else None,
        wide=True,
    )
    own = [finding.message for finding in analysis.findings.get(shot_id or "", ())]
    if chosen and (names := [shot.name for shot in others if shot.name in faulty]):
        own.append(f"With a fault: {', '.join(names[:6])}{' and more' * (len(names) > 6)}.")
    if shot_id and not chosen:
        own = ["This shot has no first breaks."]
    title = f"Travel times: {counted(len(analysis.given), 'shot')}"
    return Page(
        title, (chart,), tuple(own if shot_id else analysis.remarks), _segments(analysis, shot_id)
    )


def _time_limits_ms(shots: Sequence[ShotPicks]) -> tuple[float, float] | None:
    """So that another shot, far out of time, does not flatten the curves that are being edited."""
    times_ms = 1e3 * np.concatenate([shot.times_s[np.isfinite(shot.times_s)] for shot in shots])
    return (min(times_ms.min(), 0) - 1, 1.25 * times_ms.max() + 1) if len(times_ms) else None


def frame_for(analysis: Analysis) -> Frame:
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


def joined(curves: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    x, y = (
        np.concatenate([np.append(part, np.nan) for part in parts])
        for parts in zip(*curves, strict=True)
    )
    return x, y


def _marks(analysis: Analysis, shot: ShotPicks, label: str, tone: Tone) -> list[Series]:
    pairs = zip(shot.stations, shot.channels, strict=True)
    names = tuple(f"station {station}, channel {channel}" for station, channel in pairs)
    places = pick_places(analysis, shot)[0]
    return [Series(places, shot.times_s * 1e3, label, "points", tone, names)] if names else []


def _modelled(analysis: Analysis, shot_id: str | None) -> list[Series]:
    if (model := analysis.model) is None:
        return []
    parts = [(shot, part) for shot, part in model.per_shot() if shot_id in (None, shot.name)]
    curves = [
        _curve(analysis, shot, model.solution.waves.first_s[part])
        for shot, part in parts[:: -(-len(parts) // _MOST_CURVES) or 1]
    ]
    return [Series(*joined(curves), "model", tone="model")] if curves else []


def _segments(analysis: Analysis, shot_id: str | None) -> tuple[Table, ...]:
    rows = tuple(
        (
            one.shot,
            "forward" if one.side > 0 else "back",
            str(one.layer),
            f"{one.offsets_m[0]:.0f}-{one.offsets_m[1]:.0f}",
            f"{figure(one.apparent_m_s)} ± {figure(one.error_m_s)}"
            if one.error_m_s < 0.5 * abs(one.apparent_m_s)
            else "?",
            figure(one.intercept_s, 1, 1e3),
        )
        for one in (segments_of(analysis.model) if analysis.model else ())
        if shot_id in (None, one.shot)
    )
    columns = ("Shot", "Side", "Layer", "Offsets (m)", "Apparent (m/s)", "Intercept (ms)")
    return (Table(columns, rows),) if rows else ()
