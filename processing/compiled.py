"""The one way in which a kernel is compiled."""

import contextlib
from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

# Everything but the assumptions of no NaN and no infinity: NaN marks gaps and unknowns here.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


class Deferred:
    """numba takes half a second to load, and the console and many commands never need it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make

    @cached_property
    def made(self) -> Any:
        return self._make()

    def __call__(self, *arguments: Any) -> Any:
        return self.made(*arguments)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, cache it on disk, and let it run without the GIL.

    Where the install is read-only, numba keeps its cache in the user's own cache folder.
    """

    def make() -> Any:
        import numba

        # numba must find the kernels that this one calls as they really are.
        seen = dict(function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(seen.get(name), Deferred):
                seen[name] = seen[name].made
        twin = FunctionType(function.__code__, seen)
        compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(twin)
        # With no folder at all to write to, compiling at every start is better than not starting.
        with contextlib.suppress(RuntimeError):
            compiled.enable_caching()
        return compiled

    return cast("Callable[P, R]", Deferred(make))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """An operation for kernels, written in LLVM's own terms."""

    def make() -> Any:
        import numba.extending

        return numba.extending.intrinsic(definition)

    return Deferred(make)
