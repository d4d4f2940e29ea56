from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.reflection.gather import Gather
from processing.reflection.interpolation import PADDING, interpolate
from processing.reflection.moveout import nmo

TRACE = np.random.default_rng(0).normal(size=200).astype(np.float32)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@given(st.lists(st.floats(0.3, 1.1) | st.floats(-50, 50), max_size=70), st.booleans())
def test_it_agrees_with_numpy_however_the_places_run(dtype, steps, is_smooth):
    steps = np.clip(steps, 0.3, 1.1) if is_smooth else steps
    places = np.clip(np.cumsum(steps), 0, len(TRACE) - PADDING).astype(dtype)
    values = np.full(len(places) + 1, 7, np.float32)
    interpolate(TRACE, places, values)
    assert values == pytest.approx([*np.interp(places, range(len(TRACE)), TRACE), 7], abs=1e-6)


@given(st.integers(3, 90), st.floats(-0.05, 0.05), st.floats(-4000, 4000), st.floats(0.1, 3))
def test_nmo_is_interpolation_wherever_the_stretch_allows(count, delay_s, gradient, stretch):
    offsets_m, times_s = np.array([0.1, -30, 120, 900, np.nan]), 0.003 * np.arange(count + 1)
    velocities_m_s = 1500 + gradient * times_s
    zeros = np.zeros(5)
    gather = Gather(np.tile(TRACE[:99], (5, 1)), offsets_m, np.arange(5), zeros, zeros, 0.002)
    flat = nmo(replace(gather, delay_s=delay_s), times_s[:-1], velocities_m_s[:-1], stretch).samples

    arrivals_s = np.hypot(times_s, offsets_m[:, None] / velocities_m_s)
    places = (arrivals_s[:, :-1] - delay_s) / 0.002
    margins = np.minimum(np.diff(arrivals_s) / 0.003 - 1 / (1 + stretch), 49 - np.abs(places - 49))
    margins[:, -1] = 0  # The last sample's stretch can only be estimated.
    live = margins > 1e-4
    assert flat[live] == pytest.approx(np.interp(places[live], range(99), TRACE[:99]), abs=1e-6)
    assert not flat[margins < -1e-4].any()
    assert not flat[-1].any()
