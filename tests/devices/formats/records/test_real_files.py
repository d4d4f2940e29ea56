import numpy as np
import pytest

from devices.formats.records import format_of, read_records


def test_every_real_record_gives_what_independent_readers_find(field_data, expected):
    truths = {name: truth for name, truth in expected.items() if "traces" in truth}
    known = [path for path in field_data.rglob("*") if path.is_file() and format_of(path)]
    assert {path.relative_to(field_data).as_posix() for path in known} == set(truths)
    for name, truth in truths.items():
        (record,) = read_records(field_data / name)
        assert record.samples.shape == (truth["traces"], *truth["samples"]), name
        assert record.dt_s == truth["dt"], name
        with_nan = np.flatnonzero(np.isnan(record.samples).any(axis=1))
        assert with_nan.tolist() == truth.get("traces_with_nan", []), name
        for row, key in ((0, "first_trace"), (-1, "last_trace")):
            values = record.samples[row].astype(float)
            found = {
                "sum": values.sum(),
                "sum_abs": abs(values).sum(),
                "max_abs": abs(values).max(),
            }
            assert found == pytest.approx(truth[key], rel=1e-9, abs=1e-18), name
