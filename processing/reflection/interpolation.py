"""Linear interpolation of a trace at many places, for use inside kernels.

A fetch from a computed place keeps a compiler from vectorising a loop. But along a moveout curve,
eight successive places lie within eight samples, so one load and one shuffle fetch them all.
"""

from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.compiled import intrinsic, kernel
from processing.reflection.lanes import LANES, Lanes

PADDING = LANES + 1
"""The samples that a trace must have beyond the farthest place."""


@kernel
def interpolate(trace: Floats, places: Floats, values: Floats) -> None:
    """Contiguous arrays of float32; `places`, in samples and none negative, may be float64."""
    first, count = 0, len(places)
    while first < count:
        while first <= count - LANES and all_at_once(trace, places, values, first):
            first += LANES
        one_by_one(trace, places, values, first, min(first + LANES, count))
        first += LANES


@kernel
def one_by_one(trace: Floats, places: Floats, values: Floats, first: int, end: int) -> None:
    for i in range(first, end):
        below = int(places[i])
        part = np.float32(places[i] - below)
        values[i] = trace[below] + part * (trace[below + 1] - trace[below])


@intrinsic
def all_at_once(_context: Any, trace: Any, places: Any, values: Any, first: Any) -> Any:
    """Write the values at `LANES` places; they are right if the result is true."""
    from llvmlite import ir
    from numba import types

    word = ir.IntType(32)
    floats, words = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(word, LANES)

    def generate(*given: Any) -> Any:
        lanes = Lanes(*given)
        builder, first = lanes.builder, lanes.arguments[3]

        def shuffled(vector: Any, order: Any) -> Any:
            result = floats(ir.Undefined)
            for lane in map(word, range(LANES)):
                value = builder.extract_element(vector, builder.extract_element(order, lane))
                result = builder.insert_element(result, value, lane)
            return result

        places = lanes.load(1, first)
        belows = builder.fptosi(places, words)
        base = builder.extract_element(belows, word(0))
        steps = builder.sub(belows, lanes.each(base))
        low, high = (
            shuffled(lanes.load(0, start), steps) for start in (base, builder.add(base, word(1)))
        )
        parts = builder.fsub(places, builder.sitofp(belows, places.type))
        parts = builder.fptrunc(parts, floats)
        values = builder.fadd(low, builder.fmul(parts, builder.fsub(high, low)))
        lanes.store(values, 2, first)
        outside = builder.icmp_unsigned(">=", steps, words([LANES] * LANES))
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("==", builder.bitcast(outside, bits), bits(0))

    return types.boolean(trace, places, values, first), generate
