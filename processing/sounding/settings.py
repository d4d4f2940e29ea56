"""The limits of a good reading, and what the user asks of the model."""

from dataclasses import dataclass

from pydantic import Field

from processing.settings import Settings

MAX_LAYERS = 10


class ReadingLimits(Settings):
    deviation_percent: float = Field(default=2.0, gt=0)
    """Stacks that differ by more than this warn; five times as much fails."""
    signal_mv: float = Field(default=0.5, ge=0)
    """A voltage under this warns; a tenth of it fails."""
    contact_ohm: float = Field(default=5_000.0, gt=0)
    """A contact resistance over this warns; ten times as much fails."""
    reciprocal_percent: float = Field(default=5.0, gt=0)
    """A reading and its reciprocal that differ by more than this warn; four times as much fails."""
    overlap_percent: float = Field(default=20.0, gt=0)
    """Readings at one AB/2 with two MN that differ by more than this warn."""


@dataclass(frozen=True)
class Lock:
    """A parameter that is known, from a borehole for example."""

    layer: int
    """From 1."""
    resistivity_ohm_m: float | None = None
    thickness_m: float | None = None


@dataclass(frozen=True)
class ModelOptions:
    layers: int | None = None
    """None takes as many as the readings support."""
    shifts: bool = True
    """Whether each MN segment gets a factor of its own."""
    locks: tuple[Lock, ...] = ()
    target_depth_m: float | None = None
