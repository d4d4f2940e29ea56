"""What a model's picks can't tell, in plain words."""

from collections.abc import Iterator

import numpy as np

from processing.refraction.model import Model
from processing.refraction.reciprocity import reciprocals_of
from processing.refraction.stations import Points
from processing.text import counted

_BINS = 24
_MOST_PAIRED = 200


def remarks_on(model: Model, stations: Points) -> Iterator[str]:
    count, scatter_s = len(model.layers), model.solution.scatter_s
    if count == 1:
        yield (
            "No refractor shows in these picks, so depths can't be determined. Shoot from further "
            "off; a slower layer beneath would never show."
        )
    if not model.two_sided:
        shots = (
            "There is only one shot, off one end"
            if len(model.shots) == 1
            else "The shots are from one side only"
        )
        yield (
            f"{shots}: velocities are apparent ones, and dip can't be determined. Depths take the "
            "layers as nearly level. Shoot from the other end."
        )
    elif len(model.shots) == 1 and count > 1:
        yield (
            "There is only one shot: its two sides give the dip if the refractor is plane, but "
            "relief can't be told from a change of velocity. Shoot from both ends."
        )
    if not model.top_known and count > 1:
        yield (
            "No pick is a direct arrival, so the top layer's velocity and the depths can't be "
            "determined; delay times can. Shoot nearer the stations, or give --top-velocity."
        )
    elif count > 1 and (unknown := int(np.isnan(stations.depths_m[:, -1]).sum())):
        yield f"The depth can't be determined under {counted(unknown, 'station')}."
    if not model.network.has_elevations:
        yield "There are no elevations: the ground is taken as level, with no elevation statics."
    elif missing := int(np.isnan(stations.places_m[:, 2]).sum()):
        yield f"The elevation is missing for {counted(missing, 'station')}; the nearest was used."
    for contact in model.contacts:
        yield (
            f"A vertical contact at {contact.along_m:.1f} m: the refractor changes from "
            f"{contact.before_m_s:.0f} to {contact.after_m_s:.0f} m/s, for shots from both sides."
        )
    if (from_m := _slows_from_m(model)) is not None:
        yield (
            f"Beyond offsets of about {from_m:.0f} m the arrivals fall behind: a sign of a "
            "velocity "
            "inversion, or of picks on a later wave. A slow layer's thickness can't be determined "
            "by refraction, and depths below it are wrong. An uphole survey would tell."
        )
    elif count > 1:
        yield (
            "A slower or thin layer gives no first breaks; if there is one, depths below it are "
            "wrong."
        )
    if wild := int(model.outliers.sum()):
        yield (
            f"{counted(wild, 'pick')} of {len(model.outliers):,} lay far off, and counted for "
            f"little. With them, the misfit is {model.rms_all_s * 1e3:.2f} ms."
        )
    worst = max(
        reciprocals_of(model.shots[:_MOST_PAIRED]), key=lambda one: abs(one.misfit_s), default=None
    )
    if worst and abs(worst.misfit_s) > max(0.003, 0.05 * worst.forward_s, 3 * scatter_s):
        yield (
            f"The reciprocal times of shots {worst.first} and {worst.second} differ by "
            f"{abs(worst.misfit_s) * 1e3:.1f} ms: a time break or a pick is wrong."
        )
    if rival := model.rival:
        layers = rival.layers
        speeds = ", ".join(
            f"{1 / slowness:.0f}" for slowness in layers.slowness_s_m[: layers.count]
        )
        yield (
            f"The errors hold for {count} layers. {layers.count} fit nearly alike ({speeds} "
            "m/s), with "
            f"the deepest about {np.median(layers.depths_m[-1]):.0f} m down. If you know better, "
            "give --layers."
        )
    if scatter_s > max(0.001, 0.06 * float(np.median(model.network.times_s))):
        yield "The layers fit poorly. Check the picks and the positions, or go on to tomography."


def _slows_from_m(model: Model) -> float | None:
    """Over layers that grow faster downward, time against offset is concave. Where is it not?"""
    offsets_m, times_s = model.network.offsets_m, model.network.times_s
    sides = np.sign(np.diff(model.network.ends_m[:, :, 0], axis=0)[0])
    bins = (offsets_m / offsets_m.max() * (_BINS - 1)).round()
    sags = []
    for curve in np.unique(curves := 2 * model.network.shot + (sides > 0))[:100]:
        own = curves == curve
        groups = [own & (bins == one) for one in np.unique(bins[own])]
        if len(groups) < 8:
            continue
        x_m, t_s = np.array([(np.median(offsets_m[g]), np.median(times_s[g])) for g in groups]).T
        a, b, c = np.indices((len(x_m),) * 3).reshape(3, -1)
        a, b, c = (index[(a < b) & (b < c)] for index in (a, b, c))
        sag_s = t_s[a] + (t_s[c] - t_s[a]) * (x_m[b] - x_m[a]) / (x_m[c] - x_m[a]) - t_s[b]
        marked = sag_s.max() > max(0.002, 0.08 * t_s[b[sag_s.argmax()]])
        sags.append(x_m[b[sag_s.argmax()]] if marked else np.nan)
    if not np.isfinite(sags).any():
        return None
    # Relief stays at its stations; an inversion shows at the same offset from every shot.
    usual_m = float(np.nanmedian(sags))
    alike = np.abs(np.array(sags) - usual_m) <= 0.2 * usual_m
    return usual_m if alike.mean() > 0.7 else None
