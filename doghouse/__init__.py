"""Field software for land geophysics crews. The names in `__all__` are the public Python API."""

from typing import TYPE_CHECKING

from acquisition import VERSION as __version__

if TYPE_CHECKING:
    from doghouse.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "Axis",
    "DoghouseError",
    "InputError",
    "Position",
    "Record",
    "Source",
    "Survey",
    "Trace",
    "TraceKind",
    "__version__",
    "from_obspy",
    "open_survey",
    "sounding",
    "survey_of",
    "to_obspy",
]


def __getattr__(name: str) -> object:
    """Loaded on first use, so that the command line starts without NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'doghouse' has no attribute '{name}'")
    import doghouse.api

    return getattr(doghouse.api, name)
