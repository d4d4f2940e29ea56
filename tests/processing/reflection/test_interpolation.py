import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.reflection.interpolation import PADDING, interpolate

TRACE = np.random.default_rng(0).normal(size=200).astype(np.float32)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@given(st.lists(st.floats(0.3, 1.1) | st.floats(-50, 50), max_size=70), st.booleans())
def test_it_agrees_with_numpy_however_the_places_run(dtype, steps, is_smooth):
    steps = np.clip(steps, 0.3, 1.1) if is_smooth else steps
    places = np.clip(np.cumsum(steps), 0, len(TRACE) - PADDING).astype(dtype)
    values = np.full(len(places) + 1, 7, np.float32)
    interpolate(TRACE, places, values)
    assert values == pytest.approx([*np.interp(places, range(len(TRACE)), TRACE), 7], abs=1e-6)
