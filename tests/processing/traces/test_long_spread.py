import numpy as np

from processing.traces.inspect import inspect_record
from processing.traces.inspection import Flag
from processing.traces.limits import QcLimits
from tests.synthetic import line, shoot


def test_picks_stay_on_a_faint_head_wave_ahead_of_strong_reflections():
    field = line(600, spacing_m=2.0)
    record = shoot(field, -1.0)
    found = inspect_record(record, QcLimits())
    truth_s = field.ground.earth.first_break_s(record.offsets_m, 2.0)
    assert np.mean(abs(found.first_break_s - truth_s) < 0.003) > 0.98
    assert not found.flagged(Flag.REVERSED).any()
