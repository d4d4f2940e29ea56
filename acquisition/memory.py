"""Reusing memory, in a process that handles one large array after another."""

import ctypes
import os
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_KEPT_BYTES = 200_000_000


def keep_freed_memory() -> None:
    """glibc would hand each shot's arrays back to the system, and fault them in for the next."""
    # Other systems have no such name, or no such call.
    with suppress(AttributeError, ValueError, OSError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
            mallopt(_MMAP_THRESHOLD, _KEPT_BYTES)
            mallopt(_ARENA_MAX, 1)
