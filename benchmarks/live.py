"""A live spread: the simulator in one process, `doghouse run` in another, on loopback."""

import contextlib
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from acquisition.state.alarms import AlarmRaised
from acquisition.state.shots import ShotJudged, ShotSaved
from acquisition.state.streams import ShotCut
from acquisition.store import hdf5
from acquisition.store.folder import SurveyFolder
from acquisition.store.journal import Journal
from acquisition.streams.stored import numbered
from benchmarks import DOGHOUSE
from benchmarks.terminal import on_terminal

RECORD_LENGTH_S = 2.0
INTERVAL_S = 10.025
"""Not 10, so that the records' ends fall at every place within the recorder's 0.25 s packets."""
_LONGEST_STOP_S = 40
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@contextlib.contextmanager
def simulating(stations: int, shots: int, folder: Path) -> Iterator[tuple[psutil.Popen, Path]]:
    """The simulator, and the survey file for it."""
    scenario, survey = folder / "scenario.toml", folder / "survey.toml"
    scenario.write_text(
        f"line = {{stations = {stations}, spacing_m = 2, record_length_s = {RECORD_LENGTH_S}}}\n"
        f"source = {{shots = {shots}, interval_s = {INTERVAL_S}}}\n"
    )
    with psutil.Popen([*DOGHOUSE, "simulate", scenario, "--survey", survey], **_QUIET) as simulator:
        try:
            while not survey.exists() and simulator.poll() is None:
                time.sleep(0.1)
            yield simulator, survey
        finally:
            simulator.terminate()


def measure(stations: int, minutes: float, folder: Path, *, console: bool) -> dict[str, object]:
    shots, out = int(minutes * 60 / 10), folder / "day"
    duration_s = (shots + 0.8) * INTERVAL_S
    memory_mb, cpu_s = [], {}
    with (
        simulating(stations, shots, folder) as (simulator, survey),
        contextlib.ExitStack() as stack,
    ):
        arguments = ["run", survey, "--out", out, "--duration", str(duration_s)]
        if console:
            run = stack.enter_context(on_terminal(*arguments)).process
        else:
            run = stack.enter_context(psutil.Popen([*DOGHOUSE, *arguments], **_QUIET))
        give_up_s = time.monotonic() + duration_s + _LONGEST_STOP_S
        while run.poll() is None:
            if time.monotonic() > give_up_s:
                run.kill()
            with contextlib.suppress(psutil.Error):
                family = [run, *run.children()]
                memory_mb.append(sum(one.memory_info().rss for one in family) / 1e6)
                cpu_s |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
            time.sleep(0.5)
        simulator_s = sum(simulator.cpu_times()[:2])
    cores = [cpu_s.pop(run.pid), sum(cpu_s.values()), simulator_s]
    return {
        "channels": 3 * stations,
        "console": console,
        "shots_fired": shots,
        **_from_journal(out),
        **_from_streams(out),
        "peak_mb_by_fifth": [round(part.max()) for part in np.array_split(memory_mb, 5)],
        "cores_recording_workers_simulator": [round(used / duration_s, 2) for used in cores],
    }


def _from_journal(out: Path) -> dict[str, object]:
    ends_ns, saved_s, judged_s, verdicts, missing, alarms = {}, {}, {}, {}, 0, set()
    codes = {}
    for event in Journal(out / "journal.jsonl").read_new():
        if isinstance(event, ShotSaved) and event.version == 1 and event.shot_time_ns:
            ends_ns[event.shot_id] = event.shot_time_ns + RECORD_LENGTH_S * 1e9
            saved_s[event.shot_id] = (event.time_ns - ends_ns[event.shot_id]) / 1e9
        elif isinstance(event, ShotJudged):
            judged_s.setdefault(event.shot_id, (event.time_ns - ends_ns[event.shot_id]) / 1e9)
            verdicts.setdefault(event.shot_id, []).append(event.verdict)
            codes[event.shot_id] = {f.code for f in event.findings if f.severity != "info"}
        elif isinstance(event, ShotCut):
            missing += event.missing_samples
        elif isinstance(event, AlarmRaised):
            alarms.add(event.key)
    delays = {
        f"{name}_after_s_median_p95": np.percentile(list(by_shot.values()), [50, 95])
        .round(2)
        .tolist()
        for name, by_shot in (("saved", saved_s), ("verdict", judged_s))
        if by_shot
    }
    return {
        "shots_saved": len(saved_s),
        "samples_missing_from_shots": missing,
        **delays,
        "verdicts": Counter(own[-1] for own in verdicts.values()),
        "shots_by_warning": Counter(code for own in codes.values() for code in own),
        "verdicts_revised": sum(own[0] != own[-1] for own in verdicts.values()),
        "alarms": sorted(alarms),
    }


def _from_streams(out: Path) -> dict[str, object]:
    """By what the files hold, not by what the recording says of itself."""
    firsts_ns, ends_ns, stored = {}, {}, 0
    for path in numbered(SurveyFolder(out), ".h5").values():
        with hdf5.opened(path) as file:
            columns = [
                file[f"runs/{name}"][()].tolist() for name in ("stream", "start_ns", "count")
            ]
        for stream, start_ns, count in zip(*columns, strict=True):
            firsts_ns[stream] = min(firsts_ns.get(stream, start_ns), start_ns)
            ends_ns[stream] = max(ends_ns.get(stream, 0), start_ns + count * 10**6)
            stored += count
    due = sum(ends_ns[stream] - first_ns for stream, first_ns in firsts_ns.items()) // 10**6
    return {"streams": len(firsts_ns), "samples_stored": stored, "samples_lost": due - stored}
