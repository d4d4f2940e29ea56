import math

import numpy as np
import pytest

from tests.segd_writer import Set, sercel_bytes, sercel_channel

NOISE = np.random.default_rng(1).normal(size=(8, 200))


@pytest.fixture
def judged(doghouse, tmp_path):
    """Each shot's findings from this check, by way of a file and `qc`."""

    def judge(*shots):
        for number, (faults, fields) in enumerate(shots, 1):
            channels = [
                sercel_channel(row, 101 + n, **faults.get(n, {})) for n, row in enumerate(NOISE)
            ]
            (tmp_path / f"{number}.segd").write_bytes(sercel_bytes([Set(channels)], **fields))
        ours = ("sensor_", "blaster", "timing")
        return [
            [finding for finding in shot["findings"] if finding["code"].startswith(ours)]
            for shot in doghouse("qc", tmp_path, "--json").json["shots"]
        ]

    return judge


def test_failed_tests_name_the_station_the_figure_and_the_cure(judged):
    faults = {
        0: {"ohm": 9000, "flags": (1, 0, 0)},
        1: {"ohm": 300},
        2: {"tilt": -12},
        3: {"tilt": 7},
        4: {"megohm": 0.2},
        5: {"ohm": math.nan, "flags": (1, 0, 0)},
        6: {"ohm": math.nan, "tilt": math.nan, "megohm": math.nan},
        7: {"ohm": 500, "tilt": -5, "megohm": 1},
    }
    (findings,) = judged((faults, {}))
    assert [(finding["code"], finding["channels"]) for finding in findings] == [
        ("sensor_resistance", [1]),
        ("sensor_resistance", [2]),
        ("sensor_tilt", [3, 4]),
        ("sensor_leakage", [5]),
        ("sensor_resistance", [6]),
    ]
    assert findings[0]["message"] == (
        "Station 101 (channel 1): the recorder's resistance test failed (9000 Ω, over the limit of "
        "500 Ω). Look for a cut string or a loose connector."
    )
    assert "at worst 12, over the limit of 5" in findings[2]["message"]


def test_the_blaster_s_report(judged):
    reports = [{}, {"internal": 1}, {"apart_us": -8000}, {"apart_us": 400}, {"status": 9}]
    shots = judged(*(({}, {"status": 1} | report) for report in reports))
    codes = [[(finding["code"], finding["severity"]) for finding in shot] for shot in shots]
    assert codes == [[], [("timing", "warn")], [("timing", "warn")], [], [("blaster", "warn")]]


def test_a_status_that_nothing_explains_is_only_shown(judged):
    (findings,) = judged(({}, {"status": 9}))
    assert [(finding["code"], finding["severity"]) for finding in findings] == [("blaster", "info")]
