"""Values that follow from the method's formulas."""

import numpy as np
import pytest

from processing.errors import InputError
from processing.polarization.design import design_cone
from processing.polarization.directions import apparent_incidence_deg, ray_incidence_deg
from processing.polarization.gains import cone_gains, huddle
from processing.polarization.installation import (
    axes_of,
    axis_matrix,
    condition_number,
    cone,
    ground_motion,
    parse_axes,
)
from processing.polarization.seismogram import characteristic, sign_flips_deg, synthesized
from processing.record import DOWN, EAST, NORTH, UP, Axis
from tests.processing.polarization import planted

EIGHT = cone(8, 30)


@pytest.mark.parametrize("count", [3, 4, 6, 8])
def test_condition_numbers_of_even_cones(count):
    numbers = [condition_number(axis_matrix(cone(count, t))) for t in (35.264, 15, 30, 45, 60)]
    assert numbers == pytest.approx([1, 2.639, 1.2247, 1.4142, 2.4495], abs=3e-4)


def test_a_linear_motion_on_eight_sensors():
    readings = synthesized(planted.vector(70, 90 - 50), EIGHT)
    known = [0.5483, 0.9227, 0.9448, 0.6018, 0.0945, -0.2799, -0.3020, 0.0410]
    assert readings == pytest.approx(known, abs=6e-5)
    assert sign_flips_deg(70, 50, 30) == pytest.approx([188.98, 311.02], abs=0.006)
    assert sign_flips_deg(70, 29, 30) == ()


def test_an_elliptical_motion_on_eight_sensors():
    amplitudes, phases_deg = characteristic(planted.UP + 0.68j * planted.vector(70), EIGHT)
    assert amplitudes == pytest.approx([0.5390, 0.7313, 0.7458, 0.5585] * 2, abs=6e-5)
    half = np.array([21.94, 46.87, 47.90, 26.46])
    assert phases_deg == pytest.approx([*half, *-half], abs=0.006)


def test_the_free_surface():
    rays_deg, apparent_deg = np.array([10.0, 30, 60]), np.array([11.508, 33.557, 60])
    assert apparent_incidence_deg(rays_deg, 3**0.5) == pytest.approx(apparent_deg, abs=6e-4)
    assert ray_incidence_deg(apparent_deg, 3**0.5) == pytest.approx(rays_deg, abs=1e-3)
    assert np.isnan(ray_incidence_deg(80.0, 3**0.5))


def test_mixed_tilts_give_the_motion_with_and_without_a_dead_sensor():
    axes = [(10, 20), (100, 55), (170, -30), (260, 35), (0, 90)]
    motion = np.random.default_rng(0).normal(size=(3, 50))
    readings, matrix = planted.rows_of(axes) @ motion, axis_matrix([Axis(*a) for a in axes])
    assert ground_motion(readings, matrix).residual < 1e-12
    readings[1] = 0
    assert ground_motion(readings, matrix).residual > 0.1
    assert ground_motion(readings, matrix, np.arange(5) != 1).motion == pytest.approx(motion)
    with pytest.raises(InputError, match="three dimensions"):
        ground_motion(readings, matrix, np.arange(5) > 2)


def test_named_installations_are_axis_tables():
    assert parse_axes("zne") == parse_axes(" 0/90, 0/0, 90/0") == (UP, NORTH, EAST)
    assert parse_axes("inline:300") == (Axis(300, 0), Axis(30, 0), DOWN)
    assert parse_axes("cone:8:30") == EIGHT == axes_of(axis_matrix(EIGHT))
    triaxial = axis_matrix(parse_axes("triaxial"))
    assert triaxial @ triaxial.T == pytest.approx(np.eye(3))


@pytest.mark.parametrize("count", [4, 6, 8])
def test_a_cone_gives_its_own_gains_to_three_parts_in_a_thousand(count):
    rng = np.random.default_rng(count)
    rows = planted.rows_of([(360 * n / count, 35.264) for n in range(count)])
    errors = []
    for _ in range(40):
        gains = rng.uniform(0.8, 1.2, count) * np.where(np.arange(count) == 1, -1, 1)
        readings = gains[:, None] * (rows @ rng.normal(size=(3, 2000)))
        ratios = cone_gains(readings + rng.normal(size=readings.shape) / 30, rows) / gains
        errors += list(abs(ratios / ratios.mean() - 1))
        assert ratios.mean() > 0
    assert np.percentile(errors, 95) < 0.003


@pytest.mark.parametrize(("count", "dimensions"), [(3, 3), (4, 2), (6, 1), (8, 0)])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_gains_are_withheld_where_the_motion_does_not_determine_them(count, dimensions, noise):
    rng = np.random.default_rng(1)
    rows = planted.rows_of(planted.uneven_cone(rng, count))
    motion = rng.normal(size=(3, dimensions)) @ rng.normal(size=(dimensions, 2000))
    assert cone_gains(rows @ motion + noise * rng.normal(size=(count, 2000)), rows) is None


def test_a_huddle_gives_gains_and_alignment():
    rng = np.random.default_rng(2)
    rows, motion = planted.rows_of(planted.ZNE), rng.normal(size=(3, 2000))
    true = [rows * [[1], [0.8], [-1]], rows, rows, planted.turned(rows, 12), rows * [[0], [1], [1]]]
    readings = [each @ motion + 0.03 * rng.normal(size=motion.shape) + 500 for each in true]
    reference, fits = huddle(readings, [rows] * 5)
    assert reference in (1, 2)
    assert fits[0].gains == pytest.approx([1, 0.8, -1], abs=0.01)
    assert fits[3].gains == pytest.approx([1, 1, 1], abs=0.01)
    assert fits[3].misalignment_deg == pytest.approx([0, 12, 12], abs=0.5)
    assert np.isnan(fits[4].gains[0])


def test_the_designed_error_is_that_of_noisy_readings():
    rng = np.random.default_rng(3)
    rows = planted.rows_of([(azimuth_deg, 20) for azimuth_deg in range(0, 360, 72)])
    motions = rng.normal(size=(3, 20_000))
    motions /= np.linalg.norm(motions, axis=0)
    found = np.linalg.lstsq(rows, rows @ motions + rng.normal(size=(5, 20_000)) / 30)[0]
    angles = np.arccos((found * motions).sum(axis=0) / np.linalg.norm(found, axis=0))
    measured_deg = np.degrees(np.sqrt(np.mean(angles**2)))
    assert design_cone(5, 20, 30).direction_error_deg == pytest.approx(measured_deg, rel=0.02)
    assert design_cone(3, 20, 30).one_dead_error_deg is None
