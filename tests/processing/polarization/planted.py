"""Motions and spreads with a known truth, made without the code under test."""

import numpy as np

from processing.record import Axis, Position, Record, Source, Trace
from processing.traces.inspection import Inspection

DT_S = 0.001
TIMES_S = np.arange(1000) * DT_S
WINDOW = slice(540, 660)
ZNE = [(0.0, 90.0), (0.0, 0.0), (90.0, 0.0)]
UP = np.array([0.0, 0.0, 1.0])


def vector(azimuth_deg, tilt_deg=0.0):
    azimuth, tilt = np.radians([azimuth_deg, tilt_deg])
    return np.array([np.cos(tilt) * np.sin(azimuth), np.cos(tilt) * np.cos(azimuth), np.sin(tilt)])


def rows_of(axes):
    return np.array([vector(*axis) for axis in axes])


def pulse(frequency_hz, centre_s=0.6, phase_deg=0.0, times_s=TIMES_S):
    cycles = (times_s - centre_s) * frequency_hz
    return np.exp(-((cycles / 0.8) ** 2)) * np.cos(2 * np.pi * cycles + np.radians(phase_deg))


def wave(kind, back_azimuth_deg, rng):
    """East, north and up."""
    away, across = vector(back_azimuth_deg + 180), vector(back_azimuth_deg + 270)
    frequency_hz = rng.uniform(25, 50)
    shape, later = pulse(frequency_hz), pulse(frequency_hz, phase_deg=-90)
    if kind == "P":
        ray = np.radians(rng.uniform(20, 65))
        return np.outer(np.sin(ray) * away + np.cos(ray) * UP, shape)
    if kind == "SV":
        ray = np.radians(rng.uniform(5, 35))
        return np.outer(np.cos(ray) * away - np.sin(ray) * UP, shape)
    if kind == "SH":
        return np.outer(across, shape)
    if kind == "Rayleigh":
        # A quarter period after its highest point, the ground is nearest the source.
        return np.outer(UP, shape) - rng.uniform(0.5, 0.9) * np.outer(away, later)
    if kind == "interference":
        other = later if rng.random() < 0.5 else pulse(frequency_hz * 1.7, phase_deg=45)
        return wave_with(shape, vector(back_azimuth_deg + 180, 50), other, across, rng)
    return np.zeros((3, len(TIMES_S)))


def wave_with(shape, direction, other_shape, other_direction, rng):
    return np.outer(direction, shape) + rng.uniform(0.7, 1) * np.outer(other_direction, other_shape)


def noise(rng, shape, band_hz=None):
    """Of RMS 1: white, or within a band."""
    values = rng.normal(size=shape)
    if band_hz:
        frequencies_hz = np.fft.rfftfreq(shape[-1], DT_S)
        inside = (frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1])
        values = np.fft.irfft(np.fft.rfft(values) * inside, shape[-1])
    return values / values.std()


def uneven_cone(rng, count):
    step_deg = 360 / count
    azimuths_deg = rng.uniform(0, 360) + step_deg * (
        np.arange(count) + rng.uniform(-0.2, 0.2, count)
    )
    return list(
        zip(azimuths_deg % 360, rng.uniform(25, 45) + rng.uniform(-5, 5, count), strict=True)
    )


def cone_trial(rng, kind, count, band_hz=None, gain_deviation=0.025, signal_to_noise=10):
    """Readings, stated axes and the back-azimuth. The ratio is of RMS values in the window."""
    back_azimuth_deg = rng.uniform(0, 360)
    rows = rows_of(uneven_cone(rng, count))
    clean = rng.normal(1, gain_deviation, (count, 1)) * (rows @ wave(kind, back_azimuth_deg, rng))
    level = (np.sqrt(np.mean(clean[:, WINDOW] ** 2)) or 1.0) / signal_to_noise
    return clean + level * noise(rng, clean.shape, band_hz), rows, back_azimuth_deg


def apart_deg(first_deg, second_deg):
    return abs((first_deg - second_deg + 180) % 360 - 180)


def record_of(readings, axes, station="1"):
    traces = tuple(Trace(station, axis=Axis(*axis)) for axis in axes)
    return Record(np.asarray(readings), DT_S, traces)


def shot(rng, source_m, stations_m, true_rows, axes=ZNE, scatter_deg=2.0, noise_level=0.03):
    """A P wave, then ground roll; and an inspection with the true first breaks, a little off.

    `true_rows` are each station's sensors as they really stand; `axes` is what the record says.
    """
    times_s = np.arange(-100, 700) * DT_S
    rows, traces, picks_s = [], [], []
    for number, (place_m, sensors) in enumerate(zip(stations_m, true_rows, strict=True), 1):
        east_m, north_m = np.subtract(place_m, source_m)
        offset_m, travel_deg = np.hypot(east_m, north_m), np.degrees(np.arctan2(east_m, north_m))
        onset_s = 0.02 + offset_m / 1800
        lag_s = np.maximum(times_s - onset_s, 0)
        ray = vector(travel_deg + rng.normal(0, scatter_deg), 55 + rng.normal(0, scatter_deg))
        motion = np.outer(ray, np.sin(2 * np.pi * 45 * lag_s) * np.exp(-50 * lag_s))
        roll_s = 0.12 + offset_m / 350
        motion += 2 * np.outer(UP, pulse(15, roll_s, 0, times_s))
        motion -= 1.4 * np.outer(vector(travel_deg), pulse(15, roll_s, -90, times_s))
        motion += noise_level * rng.normal(size=motion.shape)
        rows += list(sensors @ motion + 0.002 * rng.normal(size=(len(axes), len(times_s))))
        place = Position(*map(float, place_m))
        traces += [Trace(str(number), position=place, axis=Axis(*axis)) for axis in axes]
        picks_s += [onset_s + rng.normal(0, DT_S)] * len(axes)
    source = Source(position=Position(*map(float, source_m)))
    record = Record(np.array(rows, np.float32), DT_S, tuple(traces), -0.1, source)
    ones = np.ones(len(traces))
    return record, Inspection(np.zeros(len(ones), int), np.array(picks_s), ones, ones, ones, ())


def turned(rows, angle_deg):
    """The sensors of a case that was turned clockwise."""
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return rows @ np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def with_fault(rows, kind, rng):
    """Sensors with a fault, and the fault's sensors or angle."""
    rows = rows.copy()
    if kind == "rotated":
        angle_deg = rng.choice([-1, 1]) * rng.choice(
            [10, rng.uniform(10, 30), rng.uniform(30, 180)]
        )
        return turned(rows, angle_deg), angle_deg
    if kind == "tilted":
        hinge, angle = vector(rng.uniform(0, 360)), np.radians(rng.uniform(15, 25))
        along = np.outer(rows @ hinge, hinge)
        return along + (rows - along) * np.cos(angle) + np.cross(hinge, rows) * np.sin(angle), ()
    sensor = int(rng.integers(len(rows)))
    if kind == "swapped":
        rows[[1, 2]] = rows[[2, 1]]
        return rows, (1, 2)
    rows[sensor] *= -1 if kind == "reversed" else rng.choice([0.5, 2.0])
    return rows, (sensor,)


def faulty_spread(rng, kinds, axes=ZNE, in_line=False, shots=5, count=40, **options):
    """Shots on a spread that is planted to 1.5°, and its faults by station: kind and detail."""
    if in_line:
        stations_m = [(10.0 * index, 0.0) for index in range(count)]
        sources_m = [(x_m, 0.0) for x_m in np.linspace(-35, 10 * count + 25, shots).round() + 0.5]
    else:
        stations_m = [(20.0 * (index % 10), 30.0 * (index // 10)) for index in range(count)]
        bearings_deg = rng.uniform(0, 360) + 360 * np.arange(shots) / shots
        sources_m = [(90, 45) + rng.uniform(150, 250) * vector(deg)[:2] for deg in bearings_deg]
    rows = [turned(rows_of(axes), rng.normal(0, 1.5)) for _ in stations_m]
    faults = {}
    for index, kind in zip(rng.choice(count, len(kinds), replace=False), kinds, strict=True):
        start = rows_of(axes) if kind == "rotated" else rows[index]
        rows[index], detail = with_fault(start, kind, rng)
        faults[str(index + 1)] = kind, detail
    return [shot(rng, place_m, stations_m, rows, axes, **options) for place_m in sources_m], faults


def is_named(fault, kind, detail):
    if fault.kind != kind:
        return False
    return (
        apart_deg(fault.rotation_deg, detail) < 5 if kind == "rotated" else fault.sensors == detail
    )
