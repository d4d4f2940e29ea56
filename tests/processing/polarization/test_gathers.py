from dataclasses import replace

import numpy as np
import pytest
from obspy.signal.rotate import rotate_ne_rt

from processing.errors import InputError
from processing.polarization.positional import wave_map
from processing.polarization.rotation import motions_of, opposite_blows, without_ground_roll
from processing.polarization.waves import Wave
from processing.record import Axis, Position, Record, Source, Trace
from tests.processing.polarization import planted
from tests.processing.polarization.planted import DT_S, UP, pulse, vector

SKEW = [(20, 10), (95, 40), (200, 25), (300, 60)]


def spread(motions, places_m, axes=planted.ZNE):
    traces = tuple(
        Trace(str(number), position=Position(*place_m), axis=Axis(*axis))
        for number, place_m in enumerate(places_m)
        for axis in axes
    )
    samples = np.vstack([planted.rows_of(axes) @ motion for motion in motions])
    return Record(samples, DT_S, traces, source=Source(position=Position(0.0)))


def test_each_station_is_rotated_by_its_own_azimuth_even_with_a_dead_sensor():
    motions = np.random.default_rng(0).normal(size=(3, 3, 101))
    bearings_deg = [10, 135, 290]
    record = spread(motions, [50 * vector(deg)[:2] for deg in bearings_deg], SKEW)
    record.samples[5] = 0
    rotated = motions_of(record).rotated()
    for found, (east, north, up), deg in zip(rotated, motions, bearings_deg, strict=True):
        differences = found - [up, *rotate_ne_rt(north, east, (deg + 180) % 360)]
        assert np.ptp(differences, axis=1).max() < 1e-5


def test_the_filter_takes_ground_roll_off_a_p_wave_that_it_covers():
    p = np.outer(vector(90, 65), pulse(60, 0.5))
    roll = 5 * np.outer(UP, pulse(10, 0.5)) - 3.4 * np.outer(vector(90), pulse(10, 0.5, -90))
    noise = 1e-4 * np.random.default_rng(2).normal(size=p.shape)
    kept = without_ground_roll(motions_of(spread([p + roll + noise], [(50, 0)]))).motions[0]
    assert np.linalg.norm(kept - p) < 0.1 * np.linalg.norm(roll)
    assert (kept * p).sum() / (p * p).sum() == pytest.approx(1, abs=0.1)


def test_apparent_velocity_tells_love_from_sh():
    events = {
        Wave.P: (0.05, 3000),
        Wave.SH: (0.22, 1700),
        Wave.LOVE: (0.25, 400),
        Wave.RAYLEIGH: (0.38, 330),
    }
    offsets_m, rng = 80 + 4.0 * np.arange(12), np.random.default_rng(1)
    motions = 0.003 * rng.normal(size=(12, 3, 1000))
    for motion, offset_m in zip(motions, offsets_m, strict=True):
        p, sh, love, roll = (delay_s + offset_m / m_s for delay_s, m_s in events.values())
        motion += np.outer(vector(90, 60), pulse(40, p)) + np.outer(UP, pulse(25, roll))
        motion += np.outer(vector(180), pulse(30, sh) + pulse(25, love))
        motion -= 0.68 * np.outer(vector(90), pulse(25, roll, -90))
    found = wave_map(motions_of(spread(motions, [(x_m, 0) for x_m in offsets_m])), DT_S)
    for wave, (delay_s, m_s) in events.items():
        cells = np.abs(found.columns * DT_S - (delay_s + offsets_m / m_s)[:, None]).argmin(axis=1)
        assert set(found.waves[range(12), cells]) == {wave}
        assert found.velocity_m_s[range(12), cells] == pytest.approx(m_s, rel=0.05)
    assert (found.waves[:, -10:] == Wave.NOISE).all()


def test_opposite_blows_of_unequal_strength_part_shear_from_p():
    p, shear = np.outer(vector(90, 50), pulse(50, 0.2)), np.outer(vector(0), pulse(25, 0.5))
    first, second = spread([p + shear], [(30, 0)]), spread([0.6 * (p - shear)], [(30, 0)])
    blows = opposite_blows(first, second)
    assert blows.strength_ratio == pytest.approx(1 / 0.6, rel=1e-4)
    assert blows.difference.samples == pytest.approx(shear[::-1], abs=1e-3)
    assert blows.sum.samples == pytest.approx(p[::-1], abs=1e-3)
    with pytest.raises(InputError, match="sample interval"):
        opposite_blows(first, replace(second, dt_s=0.002))
