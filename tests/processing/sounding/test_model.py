import numpy as np
import pytest

from processing.errors import InputError
from processing.sounding.analysis import analyse
from processing.sounding.layout import Layout
from processing.sounding.readings import Sounding
from processing.sounding.settings import Lock, ModelOptions
from tests.processing.sounding.earths import SPREAD, sounding_over, spoilt
from tests.processing.sounding.trials import layers_held, narrowing

RHO, H = (150, 20, 600), (2, 12)


@pytest.mark.parametrize(
    "layouts",
    [
        SPREAD,
        [Layout.wenner(a) for a in np.geomspace(0.5, 200, 16)],
        [Layout.dipole_dipole(a, 3) for a in np.geomspace(0.3, 200, 16)],
        [Layout.pole_dipole(a, 2) for a in np.geomspace(0.3, 200, 16)],
    ],
)
def test_the_layers_and_their_count_are_recovered(layouts):
    analysis = analyse(sounding_over(RHO, H, layouts))
    assert analysis.fit.model.resistivity_ohm_m == pytest.approx(RHO, rel=0.01)
    assert analysis.fit.model.thickness_m == pytest.approx(H, rel=0.01)
    assert analysis.verdict == "pass"


@pytest.mark.parametrize("layers", [1, 2, 5, 10])
def test_any_count_of_layers_can_be_asked_for(layers):
    options = ModelOptions(layers, shifts=False)
    fit = analyse(sounding_over((50,), ()), options=options).fit
    assert len(fit.model.resistivity_ohm_m) == layers
    assert fit.misfit_percent < 0.01


def test_shifts_are_recovered_or_left_in_the_misfit():
    planted = {0.3: 1.15, 1.5: 1 / 1.15, 6: 1.1, 25: 1 / 1.1}
    sounding = sounding_over(RHO, H, shifts=planted)
    assert analyse(sounding).fit.shifts == pytest.approx(planted, rel=0.02)
    plain = analyse(sounding, options=ModelOptions(3, shifts=False)).fit
    assert plain.shifts == {}
    assert plain.misfit_percent > 8


@pytest.mark.parametrize(
    ("rho", "kind", "product"), [((100, 5, 900), "S", 0.2), ((20, 900, 10), "T", 900)]
)
def test_a_thin_layer_shows_only_s_or_t_until_its_thickness_is_locked(rho, kind, product):
    sounding = sounding_over(rho, (4, 1), noise=0.02, rng=np.random.default_rng(0))
    layer = analyse(sounding, options=ModelOptions(3, False)).ranges[1]
    assert (layer.kind, layer.only_product) == (kind, True)
    assert 0.7 * product < layer.product.low < product < layer.product.high < 1.6 * product
    assert layer.thickness_m.open_low
    locked = analyse(sounding, options=ModelOptions(3, False, (Lock(2, thickness_m=1),)))
    assert locked.fit.model.thickness_m[1] == 1
    assert locked.ranges[1].resistivity_ohm_m.high < 1.3 * rho[1]


def test_a_thick_layer_has_a_narrow_range():
    layer = analyse(sounding_over((100, 20, 300), (2, 30)), options=ModelOptions(3, False)).ranges[
        1
    ]
    assert not layer.only_product
    assert 22 < layer.thickness_m.low < 30 < layer.thickness_m.high < 38


def test_the_ranges_hold_the_truth():
    rng = np.random.default_rng(7)
    assert np.concatenate([layers_held(rng, 3 + n % 2, 0.03) for n in range(20)]).mean() >= 0.9


def test_the_advised_spacing_narrows_the_ranges_more_than_a_random_one():
    rng = np.random.default_rng(8)
    advised, random = np.mean([narrowing(rng, 3, 12) for _ in range(10)], axis=0)
    assert advised > random + 0.03


def test_the_spread_that_is_advised_for_a_target_reaches_it():
    options = ModelOptions(target_depth_m=60)
    short = analyse(sounding_over((100, 30), (3,), SPREAD[:12]), options=options).advice
    assert short.long_enough is False
    longer = [*SPREAD[:12], Layout.schlumberger(short.needed_spacing_m, 1.5)]
    assert analyse(sounding_over((100, 30), (3,), longer), options=options).advice.long_enough
    assert 120 <= short.needed_spacing_m <= 240


@pytest.mark.parametrize(("factor", "severity"), [(0.7, "warn"), (1000, "fail")])
def test_only_the_point_off_the_curve_is_flagged_so(factor, severity):
    sounding = sounding_over(RHO, H, noise=0.02, rng=np.random.default_rng(1))
    findings = analyse(spoilt(sounding, 9, factor)).findings
    off = [(i, f.severity) for i, row in enumerate(findings) for f in row if f.code == "off_curve"]
    assert off == [(9, severity)]


def test_every_stage_of_a_live_sounding_is_analysed():
    readings = sounding_over(RHO, H, noise=0.02, rng=np.random.default_rng(2)).readings
    for count in range(10):
        analysis = analyse(Sounding("live", readings[:count]))
        assert (analysis.fit is None) == (count < 3)
        assert not any(analysis.findings)
        assert count > 2 or analysis.overall[0].code == "too_few"


@pytest.mark.parametrize(
    "options",
    [{"layers": 0}, {"layers": 2, "locks": (Lock(2, thickness_m=3),)}, {"target_depth_m": np.nan}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError):
        ModelOptions(**options)


def test_a_wild_value_counts_in_the_misfit_but_leaves_the_model_alone():
    sounding = spoilt(sounding_over(RHO, H), 8, 1000)
    analysis = analyse(sounding)
    assert analysis.left_out == (8,)
    assert analysis.fit.model.thickness_m == pytest.approx(H, rel=0.01)
    assert analysis.misfit_percent == pytest.approx(100 * np.log(1000) / len(SPREAD) ** 0.5, 0.001)
    assert analysis.verdict == "warn"
