"""Time and memory at ten times the shots, the channels or the length, and on a large nodal file."""

import contextlib
import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from pymseed import DataEncoding, MS3Record

from benchmarks import DOGHOUSE
from tests.seg2_writer import write_shot
from tests.synthetic import START_NS, line, shoot

SIZES = {
    "12 shots × 48 × 1,000": (12, 48, 1000),
    "10 × the shots": (120, 48, 1000),
    "10 × the channels": (12, 480, 1000),
    "10 × the length": (12, 48, 10_000),
}
NODE_HOURS = 24


def cost(*arguments: object) -> tuple[float, int]:
    """Seconds, start-up included, and the most megabytes that all its processes held at once."""
    began, peak_mb = time.perf_counter(), 0.0
    command = [*DOGHOUSE, *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                held = sum(one.memory_info().rss for one in (run, *run.children()))
                peak_mb = max(peak_mb, held / 1e6)
            time.sleep(0.05)
    assert run.returncode == 0, command
    return round(time.perf_counter() - began, 1), round(peak_mb)


def measure(folder: Path) -> Iterator[dict]:
    for size, (shots, channels, samples) in SIZES.items():
        files, survey = folder / "files", folder / "survey"
        files.mkdir()
        field = line(channels, 480 / channels)
        for number, x_m in enumerate(np.linspace(-5, 485, shots).round(1).tolist(), 1):
            record = shoot(field, x_m, length_s=samples / 1000 - 0.1)
            write_shot(files / f"{number}.sg2", record, number)
        yield {
            "size": size,
            "import_s_mb": cost("import", files, "--out", survey),
            "qc_s_mb": cost("qc", files, "--cores", 1),
            "qc_on_all_cores_s_mb": cost("qc", files),
            "stack_s_mb": cost("stack", survey),
            "export_s_mb": cost("export", survey, "--format", "segy", "--out", files / "all.sgy"),
        }
        for made in (files, survey):
            shutil.rmtree(made)
    path = write_node(folder / "node.mseed")
    size = f"a node's miniSEED file of {path.stat().st_size / 1e6:,.0f} MB"
    yield {"size": size, "import_s_mb": cost("import", path, "--out", folder / "node")}


def write_node(path: Path) -> Path:
    """Three components at 1 kHz, one after the other."""
    hour = np.random.default_rng(0).integers(-100, 100, 3_600_000, np.int32)
    with path.open("wb") as file:
        for letter, hours in ((letter, hours) for letter in "ZNE" for hours in range(NODE_HOURS)):
            record = MS3Record(reclen=4096, encoding=DataEncoding.INT32)
            record.sourceid, record.samprate = f"FDSN:XX_N1__D_P_{letter}", 1000
            record.starttime = START_NS + hours * 3600 * 10**9
            file.writelines(record.generate(hour, "i"))
    return path
