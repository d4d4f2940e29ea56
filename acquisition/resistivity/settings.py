"""The `[resistivity]` table of the survey file."""

from typing import Self

from pydantic import Field, model_validator

from acquisition.resistivity.plans import SoundingPlan
from processing.settings import Settings
from processing.sounding.settings import MAX_LAYERS, ModelOptions, ReadingLimits


class ResistivitySettings(Settings):
    """Resistivity soundings."""

    stacks: int = Field(default=4, ge=1, le=100)
    """How many cycles of current make a reading."""
    max_current_ma: float = Field(default=50.0, ge=1, le=1000)
    """The meter is told to send no more than this."""
    max_voltage_v: float = Field(default=50.0, gt=0, le=1000)
    """And to stay under this, if it takes such a limit. A Terrameter SAS does not."""
    contact_check: bool = True
    """Whether the contacts are tested before a reading, or before a cable's sequence."""
    layers: int | None = Field(default=None, ge=1, le=MAX_LAYERS, examples=[3])
    """Of the model. By default, as many as the readings support."""
    target_depth_m: float | None = Field(default=None, gt=0, examples=[30.0])
    """Doghouse says whether the spread is long enough to see this deep."""
    limits: ReadingLimits = ReadingLimits()
    """What makes a reading warn or fail."""
    soundings: tuple[SoundingPlan, ...] = Field(
        default=(), examples=[[{"name": "VES-1", "array": "wenner", "a_m": [1, 2, 5, 10, 20]}]]
    )
    """The soundings to be made. Others can be started from the console."""

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        names = [sounding.name for sounding in self.soundings]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two soundings are named '{twice[0]}'. Rename one")
        return self

    @property
    def model_options(self) -> ModelOptions:
        return ModelOptions(layers=self.layers, target_depth_m=self.target_depth_m)
