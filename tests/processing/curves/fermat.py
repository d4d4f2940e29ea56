"""Least times by plain minimisation, and picks with planted truth. No closed form is used."""

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from processing.reflection.gather import Gather


def ray_s(start, end, along_m_s, k=1.0, axis_dip_deg=0.0):
    """Points are x and depth. The fast axis sinks toward +x."""
    tilt = np.radians(axis_dip_deg)
    step = np.subtract(end, start)
    fast, slow = step @ (np.cos(tilt), np.sin(tilt)), step @ (-np.sin(tilt), np.cos(tilt))
    return np.hypot(fast, k * slow) / along_m_s


def on_plane(place_m, depth_m, dip_deg):
    sine, cosine = np.sin(np.radians(dip_deg)), np.cos(np.radians(dip_deg))
    return depth_m * sine + place_m * cosine, depth_m * cosine - place_m * sine


def least(function, low=-5000, high=5000):
    options = {"xatol": 1e-9}
    return minimize_scalar(function, bounds=(low, high), method="bounded", options=options).fun


def reflection_s(x_m, depth_m, dip_deg, *medium, shot_m=0.0):
    def time_s(place_m):
        point = on_plane(place_m, depth_m, dip_deg)
        return ray_s((shot_m, 0), point, *medium) + ray_s(point, (x_m, 0), *medium)

    return least(time_s)


def head_wave_s(x_m, depth_m, dip_deg, refractor_m_s, *medium):
    """The two ends of the run along the refractor are found one by one."""
    run_s_m = np.sign(x_m) / refractor_m_s
    down = least(lambda p: ray_s((0, 0), on_plane(p, depth_m, dip_deg), *medium) - p * run_s_m)
    up = least(lambda p: ray_s(on_plane(p, depth_m, dip_deg), (x_m, 0), *medium) + p * run_s_m)
    return down + up


def layered_s(x_m, speeds, thicknesses_m):
    def time_ms(inner_m):
        steps_m = np.diff([0, *inner_m, x_m / 2])
        paths_m = np.hypot(steps_m, thicknesses_m)
        return 2e3 * np.sum(paths_m / speeds), -2e3 * np.diff(steps_m / paths_m / speeds)

    start = np.cumsum(thicknesses_m)[:-1] / np.sum(thicknesses_m) * x_m / 2
    return minimize(time_ms, start, jac=True, method="L-BFGS-B", tol=1e-14).fun / 1e3


def mirrored_s(offsets_m, velocity_m_s, depth_m, dip_deg):
    image = 2 * np.array(on_plane(0, depth_m, dip_deg))
    return np.hypot(offsets_m - image[0], image[1]) / velocity_m_s


def gather_with(offsets_m, arrivals_s, noise, rng, frequency_hz=35.0, dt_s=0.002, length=700):
    """Ricker wavelets of height 1, in noise of the same band and this RMS."""

    def ricker(lags_s):
        square = (np.pi * frequency_hz * lags_s) ** 2
        return (1 - 2 * square) * np.exp(-square)

    wavelet = ricker(dt_s * np.arange(-40, 41))
    white = rng.normal(size=(len(offsets_m), length))
    samples = np.array([np.convolve(row, wavelet, "same") for row in white])
    samples *= noise / samples.std()
    for times_s in arrivals_s:
        samples += ricker(dt_s * np.arange(length) - times_s[:, None])
    count = len(offsets_m)
    unknown = np.full(count, np.nan)
    return Gather(samples.astype("f4"), offsets_m, np.arange(count), np.zeros(count), unknown, dt_s)
