"""The brute stack over weathering and relief that delay both first breaks and a reflection."""

import numpy as np
import pytest

from acquisition.dataset import SurveyDataset
from acquisition.plan.model import Plan
from acquisition.reflection.stack import brute_stack
from acquisition.refraction.statics import near_surface_statics_s
from processing.record import Position, Record, Source, Trace
from tests.tui.driving import make_survey

STATIONS_M = np.arange(48) * 5.0


def surface_m(x_m):
    return 100 + 3 * np.sin(x_m / 23)


def weathering_m(x_m):
    return 8 + 4 * np.sin(x_m / 13)


def static_s(x_m):
    return -weathering_m(x_m) * (1 / 500 - 1 / 1800) - (surface_m(x_m) - 90) / 1800


def record_at(x_m, rng):
    offsets_m, times_s = np.abs(STATIONS_M - x_m), np.arange(-50, 500) * 1e-3
    delays_s = (weathering_m(x_m) + weathering_m(STATIONS_M)) * np.sqrt(500.0**-2 - 1800.0**-2)
    first_s = np.minimum(offsets_m / 500, offsets_m / 1800 + delays_s)
    echo_s = np.hypot(0.3, offsets_m / 2000) - static_s(x_m) - static_s(STATIONS_M)
    lags_s = np.maximum(times_s - first_s[:, None], 0)
    square = (np.pi * 50 * (times_s - echo_s[:, None])) ** 2
    samples = np.sin(400 * lags_s) * np.exp(-90 * lags_s) * 100 / (5 + offsets_m[:, None])
    samples += 0.1 * (1 - 2 * square) * np.exp(-square) + rng.normal(0, 2e-3, samples.shape)
    traces = tuple(Trace(f"{x:g}", position=Position(x, 0, surface_m(x))) for x in STATIONS_M)
    source = Source(position=Position(x_m, 0, surface_m(x_m)))
    return Record(samples.astype(np.float32), 1e-3, traces, -0.05, source)


async def test_statics_align_the_stack(tmp_path):
    rng = np.random.default_rng(0)
    await make_survey(tmp_path, records=[record_at(x_m, rng) for x_m in np.arange(12.5, 235, 30)])

    def survey(**refraction):
        reflection = {"datum_m": 90, "velocities": [(0.3, 2000)]}
        return SurveyDataset(tmp_path, Plan(reflection=reflection, refraction=refraction))

    def peak(dataset):
        section = brute_stack(dataset).section
        trace = section.samples[:, 250:400].mean(axis=0)
        return section.times_s[250 + trace.argmax()], trace.max()

    dataset = survey()
    statics_s = near_surface_statics_s(dataset, dataset.shot("00001"), 90, 1800)
    assert statics_s == pytest.approx(static_s(12.5) + static_s(STATIONS_M), abs=0.003)
    floating_s = near_surface_statics_s(dataset, dataset.shot("00001"), None, 1800)
    assert floating_s - statics_s == pytest.approx(-2 * static_s(STATIONS_M).mean(), abs=0.003)
    time_s, height = peak(dataset)
    assert time_s == pytest.approx(0.3, abs=0.003)
    assert height > 2.5 * peak(survey(statics=False))[1]
