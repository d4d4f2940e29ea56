"""Eight values at a time, in LLVM's portable vector operations, for which numba has no words."""

from dataclasses import dataclass
from typing import Any

LANES = 8


@dataclass(frozen=True)
class Lanes:
    """For writing an intrinsic: it takes the four things that numba gives a code generator."""

    context: Any
    builder: Any
    signature: Any
    arguments: Any

    def load(self, argument: int, index: Any) -> Any:
        """From the contiguous array that is this argument."""
        return self.builder.load(self._address(argument, index), align=4)

    def store(self, values: Any, argument: int, index: Any) -> None:
        self.builder.store(values, self._address(argument, index), align=4)

    def each(self, value: Any) -> Any:
        """`value` in every lane."""
        from llvmlite import ir

        word, empty = ir.IntType(32), ir.VectorType(value.type, LANES)(ir.Undefined)
        first = self.builder.insert_element(empty, value, word(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(word, LANES)([0] * LANES))

    def _address(self, argument: int, index: Any) -> Any:
        from llvmlite import ir

        kind = self.signature.args[argument]
        array = self.context.make_array(kind)(self.context, self.builder, self.arguments[argument])
        vector = ir.VectorType(self.context.get_value_type(kind.dtype), LANES)
        return self.builder.bitcast(self.builder.gep(array.data, [index]), vector.as_pointer())
