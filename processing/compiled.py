"""The one way in which a kernel is compiled."""

import contextlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

# Everything but the assumptions of no NaN and no infinity: NaN marks gaps and unknowns here.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, cache it on disk, and let it run without the GIL.

    Where the install is read-only, numba keeps its cache in the user's own cache folder.
    """
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    # With no folder at all to write to, compiling at every start is better than not starting.
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
    return cast("Callable[P, R]", compiled)
