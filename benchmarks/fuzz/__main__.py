"""Fuzz a parser with atheris: `python -m benchmarks.fuzz TARGET --minutes 10`.

It fails on any exception but our own, on an input that takes over 20 s, and on over 1 GB of memory.
Minutes and seconds are the processor's, so that a busy machine neither shortens nor fails a run.
The input that did it is saved, and `--replay FILE` runs it again. `all` takes each target in turn.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import atheris

from benchmarks.fuzz import NAMES, target_named

HANG_S = 20
STUCK_S = 600
"""By the clock, for a hang in compiled code, which Python's signal handlers can't end."""
MEMORY_MB = 1024
LONGEST_INPUT_BYTES = 16_384
GUIDING_CODE = [
    "devices",
    "acquisition.store",
    "acquisition.plan",
    "acquisition.telemetry.gate",
    "processing.spreads",
]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fuzz", description=__doc__)
    parser.add_argument("target", choices=[*NAMES, "all"])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--out", type=Path, help="keeps the corpus and the failures between runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replay", type=Path, metavar="FILE")
    options = parser.parse_args()
    out = options.out or Path(tempfile.mkdtemp(prefix="doghouse-fuzz-"))
    if options.target == "all":
        out.mkdir(parents=True, exist_ok=True)
        passed = [run_apart(name, options.minutes, options.seed, out) for name in NAMES]
        return 0 if all(passed) else 1
    with atheris.instrument_imports(include=GUIDING_CODE):
        target = target_named(options.target)
    corpus = out / options.target
    corpus.mkdir(parents=True, exist_ok=True)
    scratch = out / f"{options.target}.input"
    if options.replay:
        target.run(options.replay.read_bytes(), scratch)
        return 0
    for number, seed in enumerate(target.seeds(scratch)):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = {
        "timeout": STUCK_S,
        "rss_limit_mb": MEMORY_MB,
        "max_len": LONGEST_INPUT_BYTES,
        "seed": options.seed,
        "artifact_prefix": f"{corpus}-",
    }
    arguments = [sys.argv[0], str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, timed(target, scratch, 60 * options.minutes))
    atheris.Fuzz()
    return 0


class Hang(BaseException):
    """No parser's `except Exception` can swallow it."""


def timed(target, scratch: Path, budget_s: float):
    began_s, inputs = time.process_time(), 0

    def hang(*_):
        raise Hang

    def try_input(data: bytes) -> None:
        nonlocal inputs
        signal.setitimer(signal.ITIMER_PROF, HANG_S)
        target.run(data, scratch)
        inputs += 1
        if (used_s := time.process_time() - began_s) >= budget_s:
            print(f"{inputs:,} inputs in {used_s:.0f} s, and no failure", flush=True)
            os._exit(0)

    signal.signal(signal.SIGPROF, hang)
    return try_input


def run_apart(name: str, minutes: float, seed: int, out: Path) -> bool:
    """libFuzzer ends its process, so each target needs one of its own."""
    command = [sys.executable, "-m", "benchmarks.fuzz", name]
    command += [f"--minutes={minutes}", f"--seed={seed}", f"--out={out}"]
    log = out / f"{name}.log"
    with log.open("w") as file:
        status = subprocess.run(command, stdout=file, stderr=file, check=False).returncode
    last = log.read_text(errors="replace").strip().rpartition("\n")[2]
    print(f"{name}: {f'FAILED; see {log}' if status else last}", flush=True)
    return not status


if __name__ == "__main__":
    sys.exit(main())
