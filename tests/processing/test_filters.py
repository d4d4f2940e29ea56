import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from processing.errors import InputError
from processing.filters import agc, analytic_signal, band_pass, notch, window_sums

DT_S = 0.002
TIMES_S = np.arange(2000) * DT_S


@pytest.mark.parametrize(("hz", "gain"), [(5, 1 / 16), (10, 0.707), (30, 1), (80, 0.707)])
def test_the_band_has_butterworth_gains_and_no_phase(hz, gain):
    wave = np.sin(2 * np.pi * hz * TIMES_S)
    filtered = band_pass(wave[None], DT_S, 10, 80)[0]
    assert filtered[500:1500] == pytest.approx(gain * wave[500:1500], abs=2e-3)


def test_the_end_of_a_trace_does_not_ring_into_its_start():
    spike = np.zeros((1, 2000), np.float32)
    spike[0, -2:] = 1, -1
    for filtered in (band_pass(spike, DT_S, 8, 60), notch(spike, DT_S, 50), analytic_signal(spike)):
        assert np.abs(filtered[0, :50]).max() < 2e-3 * np.abs(filtered).max()


def test_an_offset_makes_no_step_and_a_low_pass_keeps_it():
    level = np.full((2, 500), 2_000_000_000, np.int32)
    assert np.abs(band_pass(level, DT_S, 10, None)).max() < 1e-3
    assert band_pass(level, DT_S, None, 50) == pytest.approx(level)


@pytest.mark.parametrize("band", [(10, 251), (300, None), (50, 20), (-1, 20), (np.nan, 20)])
def test_an_impossible_band_is_refused(band):
    with pytest.raises(InputError, match="Hz"):
        band_pass(np.zeros((1, 10)), DT_S, *band)


def test_the_notch_takes_the_hum_to_the_ends_and_leaves_the_rest():
    wanted = np.sin(2 * np.pi * 30 * TIMES_S) * np.hanning(2000)
    hum = 10 * np.sin(2 * np.pi * 50 * TIMES_S + 1)
    assert notch((wanted + hum)[None], DT_S, 50)[0] == pytest.approx(wanted, abs=0.01)


def test_agc_levels_the_quiet_after_a_burst_and_leaves_zeros():
    traces = np.random.default_rng(0).normal(size=(2, 2000)).astype(np.float32)
    traces[0, 300:400] *= 1e9
    traces[0, :200] = traces[1] = 0
    gained = agc(traces, DT_S, 0.2)
    assert gained.dtype == np.float32
    assert gained[0, 600:].std() == pytest.approx(1, abs=0.05)
    assert gained[0, 200:240].std() == pytest.approx(1, abs=0.2)
    assert not gained[traces == 0].any()


@given(st.integers(1, 40), st.integers(0, 50))
def test_window_sums_equal_plain_sums(count, half):
    values = np.arange(1.0, count + 1) ** 2
    plain = [values[max(i - half, 0) : i + half + 1].sum() for i in range(count)]
    assert window_sums(values[None], half)[0] == pytest.approx(plain)


def test_the_analytic_signal_agrees_with_scipy():
    burst = np.cos(2 * np.pi * 30 * TIMES_S) * np.exp(-(((TIMES_S - 2) / 0.1) ** 2))
    assert analytic_signal(burst[None])[0] == pytest.approx(signal.hilbert(burst), abs=1e-6)
