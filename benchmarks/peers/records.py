"""Reading SEG-2, and the whole of `doghouse qc` on a large shot."""

import contextlib
import io
import json

import numpy as np
import obspy
import typer
from obspy.signal.trigger import classic_sta_lta

from acquisition.dataset import record_files
from benchmarks.peers import Contest
from devices.formats.records import read_records
from doghouse.cli import build_app
from tests.seg2_writer import write_shot
from tests.synthetic import line, shoot

DOGHOUSE = typer.main.get_command(build_app())


def same_samples(record, stream):
    assert np.array_equal(record.samples, [trace.data for trace in stream])
    assert record.dt_s == stream[0].stats.delta
    return "every sample equal"


def reading(what, path):
    def ours():
        return next(read_records(path))

    work = "Reading SEG-2, {}, {:,} × {:,}".format(what, *ours().samples.shape)
    return Contest(
        work, "ObsPy", ours, lambda: obspy.read(str(path), "SEG2"), same_samples, 8, True
    )


def qc(path):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        DOGHOUSE(["qc", str(path), "--json"], standalone_mode=False)
    return printed.getvalue()


def read_and_trigger(path):
    stream = obspy.read(str(path), "SEG2")
    return np.array([np.argmax(classic_sta_lta(trace.data, 5, 60) > 6) for trace in stream])


def same_onsets(printed, onsets):
    (shot,) = json.loads(printed)["shots"]
    picks_s = np.array([trace["first_break_s"] for trace in shot["traces"]], float)
    close = np.abs(shot["delay_s"] + shot["dt_s"] * onsets - picks_s) < 0.01
    assert len(picks_s) == 3000 and close.mean() > 0.5, close.mean()
    return f"{100 * close.mean():.0f} % of the triggers within 10 ms of our picks"


def judging(work, path):
    return Contest(work, "ObsPy", lambda: qc(path), lambda: read_and_trigger(path), same_onsets, 1)


def contests(scratch, field_data):
    for folder in sorted(field_data.glob("refraction-*")) if field_data else ():
        yield reading(f"real ({folder.name})", record_files([folder])[0])
    large = write_shot(scratch / "large.sg2", shoot(line(3000, 0.5), 749.8, length_s=3.9))
    yield reading("simulated", large)
    yield judging("qc --json, 3,000 × 4,000", large)
