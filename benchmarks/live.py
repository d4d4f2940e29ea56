"""A live spread: the simulator in one process, `doghouse run` in another, on loopback.

python -m benchmarks.live --stations 1000 --minutes 10
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

from acquisition.state.shots import ShotJudged, ShotSaved
from acquisition.state.streams import GapsFound, SegmentSaved, ShotCut
from acquisition.store.journal import Journal

DOGHOUSE = [sys.executable, "-m", "doghouse"]
RECORD_LENGTH_S = 2.0
INTERVAL_S = 10


def measure(stations: int, minutes: float, folder: Path) -> dict[str, object]:
    shots = int(minutes * 60 / INTERVAL_S)
    scenario, survey, out = folder / "scenario.toml", folder / "survey.toml", folder / "day"
    scenario.write_text(
        f"line = {{stations = {stations}, spacing_m = 2, record_length_s = {RECORD_LENGTH_S}}}\n"
        f"source = {{shots = {shots}, interval_s = {INTERVAL_S}}}\n"
    )
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    serving = [*DOGHOUSE, "simulate", scenario, "--survey", survey]
    duration = str(shots * INTERVAL_S + INTERVAL_S / 2)
    memory_mb, cpu_s = [], {}
    with psutil.Popen(serving, **quiet) as simulator:
        try:
            while not survey.exists() and simulator.poll() is None:
                time.sleep(0.1)
            running = [*DOGHOUSE, "run", survey, "--out", out, "--duration", duration]
            with psutil.Popen(running, **quiet) as run:
                while run.poll() is None:
                    with contextlib.suppress(psutil.Error):
                        family = [run, *run.children()]
                        memory_mb.append(sum(one.memory_info().rss for one in family) / 1e6)
                        cpu_s |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
                    time.sleep(1)
            simulator_s = sum(simulator.cpu_times()[:2])
        finally:
            simulator.terminate()
    quarter = len(memory_mb) // 4
    cores = [cpu_s.pop(run.pid), sum(cpu_s.values()), simulator_s]
    return _from_journal(out) | {
        "channels": 3 * stations,
        "shots_fired": shots,
        "peak_mb_by_quarter": [round(max(memory_mb[n * quarter :][:quarter])) for n in range(4)],
        "cores_recording_qc_simulator": [round(used / float(duration), 2) for used in cores],
    }


def _from_journal(out: Path) -> dict[str, object]:
    ends_ns, saved_s, judged_s, counts = {}, {}, {}, Counter[str]()
    for event in Journal(out / "journal.jsonl").read_new():
        if isinstance(event, ShotSaved) and event.version == 1 and event.shot_time_ns:
            ends_ns[event.shot_id] = event.shot_time_ns + RECORD_LENGTH_S * 1e9
            saved_s[event.shot_id] = (event.time_ns - ends_ns[event.shot_id]) / 1e9
        elif isinstance(event, ShotJudged):
            judged_s.setdefault(event.shot_id, (event.time_ns - ends_ns[event.shot_id]) / 1e9)
        counts["gaps"] += len(event.gaps) if isinstance(event, GapsFound) else 0
        counts["missing_from_shots"] += event.missing_samples if isinstance(event, ShotCut) else 0
        counts["samples_stored"] += event.sample_count if isinstance(event, SegmentSaved) else 0
    delays = {
        f"{name}_after_s_median_p95": np.percentile(list(values.values()), [50, 95])
        .round(2)
        .tolist()
        for name, values in (("saved", saved_s), ("verdict", judged_s))
        if values
    }
    return {"shots_saved": len(saved_s), "shots_judged": len(judged_s), **counts, **delays}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--minutes", type=float, default=10)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(arguments.stations, arguments.minutes, Path(folder))))


if __name__ == "__main__":
    main()
