"""Made-up soundings, from physics that shares no code, recursion or filter with the product's."""

import math
from dataclasses import replace

import libdlf
import numpy as np

from processing.sounding.layout import Layout
from processing.sounding.readings import Reading, Sounding

BASE, J0, _ = libdlf.hankel.anderson_801_1982()
SPREAD = [
    Layout.schlumberger(ab2, mn2)
    for mn2, ab2s in (
        (0.3, (1, 1.5, 2, 3, 4.5, 7)),
        (1.5, (4.5, 7, 10, 15, 20, 30)),
        (6, (20, 30, 45, 70, 100, 150)),
        (25, (100, 150, 220, 300)),
    )
    for ab2 in ab2s
]


def potential(r, rho, h):
    """2π U / I, by reflection coefficients."""
    reflection = 0
    for i in reversed(range(len(h))):
        k = (rho[i + 1] - rho[i]) / (rho[i + 1] + rho[i])
        reflection = (k + reflection) / (1 + k * reflection) * np.exp(-2 * BASE / r * h[i])
    return rho[0] * (1 + np.sum(2 * reflection / (1 - reflection) * J0)) / r


def rhoa(layout, potential_at):
    pairs = [(layout.a, layout.m, 1), (layout.b, layout.m, -1)]
    pairs += [(layout.a, layout.n, -1), (layout.b, layout.n, 1)]
    terms = [(math.dist(p, q), sign) for p, q, sign in pairs if p and q]
    return sum(sign * potential_at(r) for r, sign in terms) / sum(sign / r for r, sign in terms)


def sounding_over(rho, h, layouts=SPREAD, noise=0.0, rng=None, shifts=None):
    readings = []
    for layout in layouts:
        value = rhoa(layout, lambda r: potential(r, rho, h)) * (shifts or {}).get(layout.mn2_m, 1)
        value *= math.exp(rng.normal(0, noise)) if noise else 1
        readings.append(Reading(layout, written_rhoa_ohm_m=float(value)))
    return Sounding("made up", tuple(readings))


def random_earth(rng, layers):
    """Contrasts of 2.5 to 20 either way, and each layer 1 to 4 times as thick as all above it."""
    steps = rng.choice([-1, 1], layers - 1) * rng.uniform(math.log(2.5), math.log(20), layers - 1)
    rho = 100 * np.exp(np.cumsum([rng.normal(), *steps]))
    h = [rng.uniform(1, 4)]
    while len(h) < layers - 1:
        h.append(sum(h) * rng.uniform(1, 4))
    return rho, np.array(h)


def random_shifts(rng, size=0.1):
    return {mn2: math.exp(rng.normal(0, size)) for mn2 in (0.3, 1.5, 6, 25)}


def spoilt(sounding, index, factor):
    readings = list(sounding.readings)
    wrong = readings[index].written_rhoa_ohm_m * factor
    readings[index] = replace(readings[index], written_rhoa_ohm_m=wrong)
    return replace(sounding, readings=tuple(readings))
