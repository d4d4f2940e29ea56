"""Near-surface models against simulated ground, and faults planted in two real lines.

python -m benchmarks.accuracy.refraction [DATA_FOLDER] [SEED]

Without a folder it models the simulated ground; with one, it judges the real lines.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from acquisition.dataset import open_dataset
from acquisition.refraction.analysis import analyse
from acquisition.refraction.picks import measured, picks_of
from devices.formats.sgt import read_sgt
from processing.refraction.faults.review import review_shots
from processing.refraction.settings import RefractionSettings
from processing.traces.inspect import inspect_record
from processing.traces.limits import QcLimits
from tests.processing.refraction.ground import random_case
from tests.processing.refraction.planting import KINDS, plant

SETTINGS = RefractionSettings()
MISTIMED = "Rec_00006.seg2"


def simulated(seeds: range) -> None:
    speeds, depths, covered, findings = [], [], [], 0
    for seed in seeds:
        ground, shots = random_case(seed)
        analysis = analyse(shots, SETTINGS)
        findings += len(analysis.findings)
        found = np.array([layer.velocity_m_s for layer in analysis.model.layers])
        if len(found) != len(ground.velocities_m_s):
            print(f"  case {seed}: {found.round()} for {np.round(ground.velocities_m_s)}")
            continue
        true_m = ground.depths_m(ground.stations_m)
        misses_m = np.abs(analysis.stations.depths_m[:, -1] - true_m)
        speeds.append(np.abs(found / ground.velocities_m_s - 1).max())
        depths.append(np.nanmedian(misses_m / true_m))
        covered += list(misses_m < 2 * analysis.stations.errors_m[:, -1])
    print(f"{len(speeds)} of {len(seeds)} with the right layers; {findings} shots with findings")
    for name, errors, limit in (("worst velocity", speeds, 0.03), ("median depth", depths, 0.05)):
        print(
            f"  {name}: median error {np.median(errors):.1%}, worst {np.max(errors):.1%}; "
            f"{np.sum(np.array(errors) < limit)} within {limit:.0%}"
        )
    print(f"  depths within twice their error: {np.mean(covered):.0%}")


def planted(folder: Path, interval_m: float, header_per_m: float, seed: int) -> None:
    def picked(name, record):
        return picks_of(name, measured(record, inspect_record(record, QcLimits())))

    rng, shots = np.random.default_rng(seed), list(open_dataset([folder]).shots())
    sound = [picked(shot.id, shot.record) for shot in shots]
    named, sized, accused = defaultdict(list), defaultdict(list), []
    faulty = defaultdict(list)
    for kind in KINDS:
        for index, shot in [*enumerate(shots)] * 2:
            if shot.id == MISTIMED:
                continue
            record, fault = plant(shot.record, kind, rng, header_per_m)
            line = [*sound[:index], picked(shot.id, record), *sound[index + 1 :]]
            if kind != "weak":
                faulty[index].append((line[index], fault.code))
            findings = review_shots(line, SETTINGS).findings
            codes = {
                name: {one.code for one in own} - {"positions"} for name, own in findings.items()
            }
            named[kind].append(fault.code in codes.get(shot.id, ()))
            sized[kind].append(any(fault.matches(f, interval_m) for f in findings.get(shot.id, ())))
            accused += [bool(codes.get(s.name)) for s in sound if s.name not in (shot.id, MISTIMED)]
    print(folder.name)
    for kind, hits in named.items():
        print(
            f"  {kind}: {sum(hits)} of {len(hits)} named, {sum(sized[kind])} with the right figure"
        )
    print(f"  sound shots accused: {sum(accused)} of {len(accused)}")
    several_at_once(sound, faulty, rng)


def several_at_once(sound: list, faulty: dict, rng: np.random.Generator) -> None:
    """Three shots or more in any order, of which up to four, and up to half, have a fault."""
    named, accused = [], []
    for _ in range(150):
        indices = rng.permutation(list(faulty))[: rng.integers(3, len(faulty) + 1)]
        count = min(rng.integers(1, 5), len(indices) // 2)
        line = [faulty[index][rng.integers(len(faulty[index]))] for index in indices[:count]]
        line += [(sound[index], None) for index in indices[count:]]
        rng.shuffle(line)
        findings = review_shots([shot for shot, _ in line], SETTINGS).findings
        for shot, code in line:
            codes = {one.code for one in findings.get(shot.name, ())} - {"positions"}
            named += [code in codes] if code else []
            accused += [] if code else [bool(codes)]
    print(
        f"  several at once: {sum(named)} of {len(named)} named, "
        f"{sum(accused)} of {len(accused)} sound shots accused"
    )


def main(arguments: list[str]) -> None:
    if not arguments:
        simulated(range(100, 160))
        return
    data, seed = Path(arguments[0]), int(arguments[1]) if arguments[1:] else 1
    planted(data / "refraction-dmt", 1.0, 0.5, seed)
    planted(data / "refraction-geometrics", 5.0, 1.0, seed)
    picks = read_sgt(data / "refraction-geometrics" / "field_example_02.sgt", [])
    model = analyse(picks, SETTINGS).model
    print(f"The author's picks: {len(model.layers)} layers, misfit {model.rms_all_s * 1e3:.2f} ms")


if __name__ == "__main__":
    main(sys.argv[1:])
