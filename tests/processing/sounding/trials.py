"""Trials on planted truth, shared by the tests and the accuracy benchmark."""

import math

from processing.sounding.advice import advise, candidates
from processing.sounding.curve import Curve
from processing.sounding.equivalence import find_equivalence
from processing.sounding.inversion import invert
from processing.sounding.settings import ModelOptions
from tests.processing.sounding.earths import SPREAD, random_earth, random_shifts, sounding_over


def modelled(readings, layers, shifts=True):
    fit = invert(Curve(readings, shifts), ModelOptions(layers, shifts))
    return fit, find_equivalence(fit)


def layers_held(rng, layers, noise, given=True, shifts=True):
    """For each true layer, whether its ranges hold its resistivity and its thickness."""
    rho, h = random_earth(rng, layers)
    planted = random_shifts(rng) if shifts else None
    readings = sounding_over(rho, h, noise=noise, rng=rng, shifts=planted).readings
    ranges = modelled(readings, layers if given else None, shifts)[1].ranges
    if len(ranges) != layers:
        return None

    def holds(span, value):
        return span.low <= value <= span.high

    return [
        holds(one.resistivity_ohm_m, rho[i]) and (i == len(h) or holds(one.thickness_m, h[i]))
        for i, one in enumerate(ranges)
    ]


def narrowing(rng, layers, count):
    """How much the advised reading narrows the ranges, and how much a random candidate does."""

    def width(equivalence):
        spans = [s for r in equivalence.ranges for s in (r.resistivity_ohm_m, r.thickness_m) if s]
        return sum(math.log(span.high / span.low) for span in spans)

    rho, h = random_earth(rng, layers)
    readings = sounding_over(rho, h, SPREAD[:count], 0.02, rng).readings
    fit, equivalence = modelled(readings, layers)
    choices = candidates(fit)
    gains = []
    for layout in (advise(fit, equivalence.models).layout, choices[rng.integers(len(choices))][0]):
        more = readings + sounding_over(rho, h, [layout], 0.02, rng).readings
        gains.append(1 - width(modelled(more, layers)[1]) / width(equivalence))
    return gains
