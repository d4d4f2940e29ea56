"""Gathers with known onsets, and the real lines with their authors' picks."""

from dataclasses import replace

import numpy as np

from devices.formats.records import read_records
from processing.record import Position, Record, Source, Trace
from processing.traces.inspect import inspect_record
from processing.traces.inspection import Flag
from processing.traces.limits import QcLimits

# Each file's shot number. File 6 is mistimed.
DMT_SHOTS = {1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 10: 9, 11: 10, 13: 12, 15: 14, 17: 16, 19: 18}


def inspect(record, **limits):
    return inspect_record(record, QcLimits(**limits))


def flags_of(inspection):
    """By row."""
    return {row: Flag(flags).codes for row, flags in enumerate(inspection.flags.tolist()) if flags}


def pulse(times_s, hz):
    """A damped sine that starts at time zero."""
    cycles = np.maximum(times_s, 0) * hz
    return np.sin(2 * np.pi * cycles) * np.exp(-1.2 * cycles) * (1 - np.exp(-6 * cycles))


def gather(places_m=None, source_m=(57.0, 0.0), *, delay_s=0.0, late_s=0.0, noise=2e-4, seed=0):
    """Direct, refracted, air and surface waves over two layers; and each trace's first break."""
    places_m = [(5.0 * index, 0.0) for index in range(32)] if places_m is None else places_m
    offsets_m = np.hypot(*(np.array(places_m) - source_m).T)[:, None]
    onsets_s = late_s + np.minimum(offsets_m / 600, 0.03 + offsets_m / 2500)
    times_s = delay_s + 0.0005 * np.arange(round((0.8 - delay_s) / 0.0005))
    samples = (
        pulse(times_s - onsets_s, 50) / (1 + offsets_m / 5)
        + 3 * pulse(times_s - late_s - 0.01 - offsets_m / 220, 20) / np.sqrt(1 + offsets_m)
        + 0.02 * pulse(times_s - late_s - offsets_m / 340, 300) / (1 + offsets_m / 5)
    )
    samples += noise * np.random.default_rng(seed).normal(size=samples.shape)
    traces = tuple(Trace(str(101 + n), position=Position(*at)) for n, at in enumerate(places_m))
    source = Source("1", Position(*source_m))
    return Record(samples.astype(np.float32), 0.0005, traces, delay_s, source), onsets_s[:, 0]


def with_axes(record, axes, motion):
    """Several sensors to a station, each with a share of its trace, and its own noise."""
    samples = np.repeat(record.samples, len(axes), axis=0)
    samples *= np.resize(motion, len(samples))[:, None]
    samples += 2e-4 * np.random.default_rng(5).normal(size=samples.shape)
    traces = tuple(replace(trace, axis=axis) for trace in record.traces for axis in axes)
    return replace(record, samples=samples, traces=traces)


def geometrics_line(data):
    """Each record, with its author's pick for each trace, or NaN."""
    folder = data / "refraction-geometrics"
    lines = (folder / "field_example_02.sgt").read_text().splitlines()
    rows = [fields for line in lines if (fields := line.partition("#")[0].split())]
    count = int(rows[0][0])
    x_m = [None, *(float(row[0]) for row in rows[1 : count + 1])]
    picks_s = {(x_m[int(s)], x_m[int(g)]): float(t) for s, g, t in rows[count + 2 :]}
    for path in sorted(folder.glob("*.dat")):
        record = next(read_records(path))
        pairs = [(record.source.position.x_m, trace.position.x_m) for trace in record.traces]
        yield record, np.array([picks_s.get(pair, np.nan) for pair in pairs])


def dmt_line(data):
    folder = data / "refraction-dmt"
    picks = np.loadtxt(folder / "picks.dat")
    for number, shot in DMT_SHOTS.items():
        record = next(read_records(folder / f"Rec_{number:05}.seg2"))
        own, picks_s = picks[picks[:, 0] == shot], np.full(len(record.traces), np.nan)
        picks_s[own[:, 1].astype(int) - 1] = own[:, 2]
        yield record, picks_s


def pick_errors_s(line, change=lambda record: record):
    """For each of the authors' picks; NaN where we make none."""
    errors_s = [(inspect(change(record)).first_break_s - s)[np.isfinite(s)] for record, s in line]
    return np.concatenate(errors_s)


def cropped(record, start_s, end_s):
    kept = (record.times_s > start_s - 1e-9) & (record.times_s < end_s)
    return replace(record, samples=record.samples[:, kept], delay_s=float(record.times_s[kept][0]))


def decimated(record, factor):
    samples = record.samples[:, : record.samples.shape[1] // factor * factor]
    return replace(
        record,
        samples=samples.reshape(len(samples), -1, factor).mean(axis=2),
        dt_s=record.dt_s * factor,
        delay_s=record.delay_s + record.dt_s * (factor - 1) / 2,
    )
