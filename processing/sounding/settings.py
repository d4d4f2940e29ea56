"""The limits of a good reading, and what the user asks of the model."""

from dataclasses import dataclass

from pydantic import Field

from processing.errors import InputError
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
    """Readings at one AB/2 with two MN that differ by more than this warn; five times fails."""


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

    def __post_init__(self) -> None:
        if self.layers is not None and not 1 <= self.layers <= MAX_LAYERS:
            raise InputError(f"A model has 1 to {MAX_LAYERS} layers, not {self.layers}.")
        if self.target_depth_m is not None and not 0 < self.target_depth_m < 1e6:
            raise InputError("The target depth must be a positive number of metres.")
        for lock in self.locks:
            values = [v for v in (lock.resistivity_ohm_m, lock.thickness_m) if v is not None]
            if lock.layer < 1 or not all(1e-6 < value < 1e9 for value in values):
                raise InputError("A lock needs a layer, counted from 1, and a positive value.")
        if self.fewest_layers > (self.layers or MAX_LAYERS):
            raise InputError(
                f"The locks need {self.fewest_layers} layers (the last has no thickness), "
                f"but the model has at most {self.layers or MAX_LAYERS}."
            )

    @property
    def fewest_layers(self) -> int:
        """That the locks need."""
        return max((lock.layer + (lock.thickness_m is not None) for lock in self.locks), default=1)
