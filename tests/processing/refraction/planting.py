"""Faults planted in records, as the field would make them, and whether QC names them."""

from dataclasses import dataclass, replace

import numpy as np

from processing.record import Position

KINDS = ("early trigger", "late trigger", "source moved", "swap", "section", "weak")


@dataclass(frozen=True)
class Planted:
    kind: str
    size: float = 0.0
    """The correcting shift in seconds, or the source's true x."""
    channels: tuple = ()

    @property
    def code(self):
        return (
            "timing"
            if "trigger" in self.kind
            else "weak_shot"
            if self.kind == "weak"
            else "geometry"
        )

    def matches(self, finding, interval_m):
        values = finding.values
        if "trigger" in self.kind:
            allowed_s = max(0.005, 0.15 * abs(self.size))
            return finding.code == "timing" and abs(values["shift_s"] - self.size) < allowed_s
        if self.kind == "source moved":
            return abs(values.get("x_m", np.inf) - self.size) < 1.5 * interval_m
        if self.kind == "weak":
            return finding.code == "weak_shot"
        key = "swapped_channels" if self.kind == "swap" else "reversed_channels"
        return key in values and len(set(finding.channels) ^ set(self.channels)) <= 2 * (
            self.kind != "swap"
        )


def plant(record, kind, rng, header_per_m=1.0):
    """`header_per_m` is for a line whose headers count the shots in another unit."""
    samples, count = record.samples.astype(np.float32), len(record.traces)
    if "trigger" in kind:
        lag = round(np.exp(rng.uniform(np.log(0.01), np.log(0.1))) / record.dt_s)
        if kind == "late trigger":
            return replace(record, samples=samples[:, lag:]), Planted(kind, lag * record.dt_s)
        quiet = samples[:, : max(round((0.002 - record.delay_s) / record.dt_s), 8)]
        noise = rng.normal(size=(count, lag)) * quiet.std(axis=1, keepdims=True).clip(
            0, np.median(quiet.std(axis=1)) * 3
        )
        samples = np.hstack([noise + samples[:, :1], samples]).astype(np.float32)
        return replace(record, samples=samples), Planted(kind, -lag * record.dt_s)
    if kind == "source moved":
        interval_m = np.median(np.abs(np.diff(record.receivers_m[:, 0])))
        x_m = record.source.position.x_m
        moved_m = x_m + rng.choice([-1, 1]) * rng.integers(3, 11) * interval_m * header_per_m
        source = replace(record.source, position=Position(moved_m))
        return replace(record, source=source), Planted(kind, x_m / header_per_m)
    if kind == "weak":
        return replace(record, samples=samples * rng.uniform(0.05, 0.15)), Planted(kind)
    if kind == "swap":
        rows = np.sort(rng.choice(count, 2, replace=False))
    else:
        length = rng.choice([6, 8, 12])
        rows = rng.integers(count - length + 1) + np.arange(length)
    samples[rows] = samples[rows[::-1]]
    return replace(record, samples=samples), Planted(kind, channels=tuple(rows + 1))
