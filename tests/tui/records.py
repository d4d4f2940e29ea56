"""Small records whose every arrival is known."""

import numpy as np

from processing.record import DOWN, EAST, NORTH, Position, Record, Source, Trace

VELOCITY_M_S = 1000.0


def simple_record(source_x_m=-5.0, stations=12, axes=(DOWN,), point="1", dead=()):
    """One arrival at 1,000 m/s on stations 5 m apart, in a record of 1 s. `dead` are channels."""
    x_m = np.repeat(np.arange(stations) * 5.0, len(axes))
    times_s = np.arange(-100, 900) * 1e-3
    lag_s = np.maximum(times_s - np.abs(x_m[:, None] - source_x_m) / VELOCITY_M_S, 0)
    samples = 1e5 * np.sin(2 * np.pi * 50 * lag_s) * np.exp(-40 * lag_s)
    samples += np.random.default_rng(0).normal(0, 100, samples.shape)
    samples[[channel - 1 for channel in dead]] = 0
    traces = tuple(
        Trace(str(101 + row // len(axes)), position=Position(x), axis=axes[row % len(axes)])
        for row, x in enumerate(x_m.tolist())
    )
    source = Source(point, Position(source_x_m))
    return Record(samples.astype(np.int32), 1e-3, traces, -0.1, source)


def three_component_record(**options):
    return simple_record(axes=(DOWN, NORTH, EAST), **options)
