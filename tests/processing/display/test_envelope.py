import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.charts import Chart, Image, Series
from processing.display.envelope import envelope
from processing.display.images import limits_of, pixels_of, signed_colours, value_limits

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (0, 0, 1), (1, 1, 1)], float)


@given(st.integers(1, 60), st.integers(1, 60), st.integers(0, 999), st.floats(-20, 20))
def test_each_pixel_holds_the_extremes_of_its_own_samples(samples, pixels, seed, shift):
    rng = np.random.default_rng(seed)
    centres, values = np.cumsum(rng.uniform(0.1, 2, samples)), rng.normal(size=(2, samples))
    edges = np.linspace(0, 50, pixels + 1) + shift
    lows, highs = envelope(values, values, centres, edges, 1)
    for pixel in range(pixels):
        own = values[:, (centres >= edges[pixel]) & (centres < edges[pixel + 1])]
        if own.size:
            assert lows[:, pixel].tolist() == own.min(axis=1).tolist()
            assert highs[:, pixel].tolist() == own.max(axis=1).tolist()


def test_magnified_samples_fill_their_own_share_and_no_more():
    values = np.array([[1.0, 2.0]])
    _, highs = envelope(values, values, np.array([1.5, 3.5]), np.arange(-1.5, 6), 1)
    np.testing.assert_array_equal(highs, [[np.nan, np.nan, 1, 1, 2, 2, np.nan]])


@pytest.mark.parametrize("sign", [1, -1])
def test_one_spike_among_millions_of_samples_survives(sign):
    values = np.zeros((3000, 2000), np.float32)
    values[1234, 777] = sign
    image = Image(values, np.arange(3000.0), np.arange(2000.0), "seismic")
    pixels = pixels_of(image, np.linspace(0, 3000, 76), np.linspace(0, 2000, 41))
    assert np.argwhere(pixels[sign > 0]).tolist() == [[1234 // 40, 777 // 50]]
    assert value_limits(image) == (-1, 1)


def test_a_wave_too_fast_for_the_pixels_is_an_even_band_not_a_slow_wave():
    # Every 50th sample of this would draw one slow cycle.
    wave = np.sin(2 * np.pi * np.arange(2000) * (1 / 25 + 1 / 2000))[None]
    image = Image(wave, np.zeros(1), np.arange(2000.0))
    lows, highs = pixels_of(image, None, np.linspace(0, 2000, 41))
    colours = signed_colours(highs, -lows, CORNERS)[0]
    assert np.ptp(colours, axis=0).max() < 0.02
    assert colours.min() > 0.4


def test_a_resolved_peak_and_trough_take_their_own_colours():
    colours = signed_colours(np.array([1.0, -1.0, np.nan]), np.array([-1.0, 1.0, np.nan]), CORNERS)
    np.testing.assert_allclose(colours, [(1, 0, 0), (0, 0, 1), (0, 0, 0)])


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [[], [5], [np.nan, np.inf], [0, 0], [-3, 1e-9, 1e12], [4e6] * 2])
def test_any_series_gets_limits_with_room_in_them(values, log):
    series = Series(np.array(values, float), np.array(values, float))
    for low, high in limits_of(Chart("", "", "", (series,), log_x=log, log_y=log)):
        assert (0 if log else -np.inf) < low < high < np.inf
