"""Linear interpolation of a trace at many places, for use inside kernels.

A fetch from a computed place keeps a compiler from vectorising a loop. But along a moveout curve,
eight successive places lie within eight samples, so one load and one shuffle fetch them all. numba
has no word for that, so it is said in LLVM's portable vector operations.
"""

from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.compiled import intrinsic, kernel

_LANES = 8
PADDING = _LANES + 1
"""The samples that a trace must have beyond the farthest place."""


@kernel
def interpolate(trace: Floats, places: Floats, values: Floats) -> None:
    """Contiguous arrays of float32; `places`, in samples and none negative, may be float64."""
    first, count = 0, len(places)
    while first < count:
        while first <= count - _LANES and _all_at_once(trace, places, values, first):
            first += _LANES
        end = min(first + _LANES, count)
        while first < end:
            below = int(places[first])
            part = np.float32(places[first] - below)
            values[first] = trace[below] + part * (trace[below + 1] - trace[below])
            first += 1


@intrinsic
def _all_at_once(_context: Any, trace: Any, places: Any, values: Any, first: Any) -> Any:
    """Write the values at `_LANES` places; they are right if the result is true."""
    from llvmlite import ir
    from numba import types

    argument_types = trace, places, values, first
    word = ir.IntType(32)
    floats, words = ir.VectorType(ir.FloatType(), _LANES), ir.VectorType(word, _LANES)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def address(argument: int, index: Any) -> Any:
            array = context.make_array(argument_types[argument])
            start = builder.gep(array(context, builder, arguments[argument]).data, [index])
            element = context.get_value_type(argument_types[argument].dtype)
            return builder.bitcast(start, ir.VectorType(element, _LANES).as_pointer())

        def shuffled(vector: Any, order: Any) -> Any:
            result = floats(ir.Undefined)
            for lane in map(word, range(_LANES)):
                value = builder.extract_element(vector, builder.extract_element(order, lane))
                result = builder.insert_element(result, value, lane)
            return result

        places = builder.load(address(1, arguments[3]), align=4)
        belows = builder.fptosi(places, words)
        steps = builder.sub(belows, builder.shuffle_vector(belows, belows, words([0] * _LANES)))
        base = builder.extract_element(belows, word(0))
        low, high = (
            shuffled(builder.load(address(0, start), align=4), steps)
            for start in (base, builder.add(base, word(1)))
        )
        parts = builder.fsub(places, builder.sitofp(belows, places.type))
        parts = builder.fptrunc(parts, floats)
        values = builder.fadd(low, builder.fmul(parts, builder.fsub(high, low)))
        builder.store(values, address(2, arguments[3]), align=4)
        outside = builder.icmp_unsigned(">=", steps, words([_LANES] * _LANES))
        bits = ir.IntType(_LANES)
        return builder.icmp_unsigned("==", builder.bitcast(outside, bits), bits(0))

    return types.boolean(*argument_types), generate
