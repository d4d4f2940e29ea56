"""The response of a layered earth, and four layers fitted to whole sheets."""

import logging

import numpy as np
from pygimli.physics.ves import VESManager
from simpeg import maps
from simpeg.electromagnetics.static import resistivity

from benchmarks.peers import Contest
from devices.formats.soundings import read_soundings
from processing.sounding.curve import Curve
from processing.sounding.forward import Forward, Model
from processing.sounding.inversion import invert
from processing.sounding.layout import Layout
from processing.sounding.settings import ModelOptions
from tests.processing.sounding.earths import random_earth, sounding_over

_FEWEST_READINGS = 12


def simpeg_simulation(layouts, thicknesses_m):
    sources = []
    for layout in layouts:
        a, b, m, n = map(np.array, layout.points)
        receiver = resistivity.receivers.Dipole(m, n, data_type="apparent_resistivity")
        sources.append(resistivity.sources.Dipole([receiver], a, b))
    survey = resistivity.Survey(sources)
    survey.set_geometric_factor()
    mapping = maps.IdentityMap(nP=len(thicknesses_m) + 1)
    return resistivity.Simulation1DLayers(survey=survey, rhoMap=mapping, thicknesses=thicknesses_m)


def same_curves(ours, theirs):
    error = np.abs(np.array(ours) / theirs - 1).max()
    assert error < 1e-3
    return f"within {error:.0e}"


def forward_models():
    """Both sides are set up once, as in an inversion."""
    layouts = [Layout.schlumberger(ab2_m, ab2_m / 10) for ab2_m in np.geomspace(1.5, 500, 30)]
    thicknesses_m = (2.0, 10.0, 40.0)
    earths = np.exp(np.random.default_rng(0).uniform(2, 7, (100, 4)))
    models = [Model(tuple(earth), thicknesses_m) for earth in earths.tolist()]
    forward, simulation = Forward(layouts), simpeg_simulation(layouts, np.array(thicknesses_m))
    logs = np.array([model.logs for model in models])
    ways = {
        "one by one": lambda: [forward.rhoa_ohm_m(model) for model in models],
        "in one call": lambda: forward.responses(logs),
    }
    for way, ours in ways.items():
        work = f"Forward model, 100 earths × 30 spacings, {way}"
        yield Contest(
            work, "SimPEG", ours, lambda: list(map(simulation.dpred, earths)), same_curves, 4
        )


def our_misfit(readings):
    return invert(Curve(readings, False), ModelOptions(4, False)).misfit_percent


def pygimli_misfit(readings):
    ab2_m, mn2_m, rhoa = np.array(
        [(one.layout.ab2_m, one.layout.mn2_m, one.rhoa_ohm_m) for one in readings]
    ).T
    manager = VESManager()
    manager.fop.setMultiThreadJacobian(1)
    errors = np.full(len(rhoa), 0.03)
    manager.invert(rhoa, errors, ab2=ab2_m, mn2=mn2_m, nLayers=4, lam=1000, lambdaFactor=0.8)
    return 100 * np.sqrt(np.mean(np.log(np.array(manager.inv.response) / rhoa) ** 2))


def no_worse(ours, theirs):
    assert np.median(ours) <= np.median(theirs)
    return f"median misfit {np.median(ours):.2f} % against {np.median(theirs):.2f} %"


def contests(_scratch, field_data):
    logging.getLogger("pyGIMLi").setLevel(logging.ERROR)
    yield from forward_models()
    if field_data:
        paths = sorted(field_data.glob("soundings/*.csv"))
        soundings = [sounding for path in paths for sounding in read_soundings(path)]
    else:
        random = np.random.default_rng(0)
        soundings = [sounding_over(*random_earth(random, 4), 0.03, random) for _ in range(8)]
    sheets = [one.readings for one in soundings if len(one.readings) >= _FEWEST_READINGS]
    yield Contest(
        f"Four layers on {len(sheets)} {'real' if field_data else 'simulated'} soundings",
        "pyGIMLi",
        lambda: list(map(our_misfit, sheets)),
        lambda: list(map(pygimli_misfit, sheets)),
        no_worse,
        10,
    )
