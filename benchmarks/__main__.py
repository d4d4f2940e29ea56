"""Every timing: `python -m benchmarks [PART...]`. It prints a line of JSON for each figure."""

import argparse
import json
import os
import platform
import tempfile
from collections.abc import Iterable
from pathlib import Path

PARTS = ("peers", "starting", "growth", "live", "ceiling")


def figures(part: str, folder: Path, given: argparse.Namespace) -> Iterable[dict]:
    from benchmarks import growth, live, peers, starting

    if part == "peers":
        return peers.measure(folder, given.field_data)
    if part == "live":
        stations, minutes = given.stations or 1000, given.minutes or 10
        return [live.measure(stations, minutes, folder, console=not given.headless)]
    if part == "ceiling":
        return [live.measure(given.stations or 3334, given.minutes or 2, folder, console=False)]
    return {"starting": starting, "growth": growth}[part].measure(folder)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; or all")
    parser.add_argument("--field-data", type=Path, metavar="DIR", help="real records and sheets")
    parser.add_argument("--stations", type=int, help="of a live run")
    parser.add_argument("--minutes", type=float, help="of a live run")
    parser.add_argument("--headless", action="store_true", help="the live run, without a console")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()}")
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # Before numpy loads.
    print(json.dumps({"system": platform.platform(), "cores": os.cpu_count()}))
    for part in given.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for row in figures(part, Path(folder), given):
                print(json.dumps({"part": part, **row}, ensure_ascii=False), flush=True)


if __name__ == "__main__":
    main()
