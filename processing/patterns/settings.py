"""The `[patterns]` table of the survey file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from processing.reflection.settings import FASTEST_M_S, SLOWEST_M_S
from processing.settings import Settings

AIR_M_S = 340.0
USUAL_HZ = 60.0
MOST_ELEMENTS = 1000
WIDEST_M = 10_000.0
DEEPEST_M = 100_000.0
RING_ELEMENTS = 7

_Metres = Annotated[float, Field(ge=-WIDEST_M, le=WIDEST_M)]
_Weight = Annotated[float, Field(ge=-1e6, le=1e6)]
_Delay = Annotated[float, Field(ge=-1, le=1)]


class PatternSettings(Settings):
    """Give one of spacing_m, radius_m and positions_m. With none, it is a single point."""

    count: int | None = Field(None, ge=1, le=MOST_ELEMENTS, examples=[7])
    """The elements of a line, or of a ring with its centre (7 if left out)."""
    spacing_m: float | None = Field(None, gt=0, le=WIDEST_M, examples=[3.0])
    """Between the elements of a line."""
    radius_m: float | None = Field(None, gt=0, le=WIDEST_M, examples=[15.0])
    """Of a ring around one element at the centre."""
    positions_m: tuple[tuple[_Metres, _Metres], ...] = Field(
        (), max_length=MOST_ELEMENTS, examples=[[[-4.0, 0.0], [0.0, 2.0], [4.0, 0.0]]]
    )
    """Of each element: along the line, and to its left."""
    weights: tuple[_Weight, ...] = Field((), examples=[[1.0, 2.0, 1.0]])
    """Of each element, a ring's centre first; equal if left out."""
    delays_s: tuple[_Delay, ...] = Field((), examples=[[0.0, 0.002, 0.004]])
    """Of each element."""
    turn_deg: float = Field(0.0, ge=-360, le=360)
    """Turns the pattern anticlockwise from the line."""

    @property
    def is_given(self) -> bool:
        return bool(self.spacing_m or self.radius_m or self.positions_m)

    @property
    def elements(self) -> int:
        usual = RING_ELEMENTS if self.radius_m else len(self.weights or self.delays_s)
        return len(self.positions_m) or self.count or usual

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        shapes = sum(map(bool, (self.spacing_m, self.radius_m, self.positions_m)))
        if shapes > 1 or (not shapes and self.elements > 1):
            raise ValueError("give a pattern one of a spacing, a radius and positions")
        if self.spacing_m and not 0 < self.elements <= MOST_ELEMENTS:
            raise ValueError(f"give a line its count of elements, up to {MOST_ELEMENTS:,}")
        if self.radius_m and self.elements < 3:
            raise ValueError("a ring's count includes its centre, and must be 3 or more")
        if self.count not in (None, self.elements):
            raise ValueError(f"the count is {self.count}, but there are {self.elements} positions")
        for name, values in (("weights", self.weights), ("delays", self.delays_s)):
            if values and len(values) != self.elements:
                raise ValueError(f"{len(values)} {name} are given for {self.elements} elements")
        if self.weights and sum(self.weights) <= 1e-6 * sum(map(abs, self.weights)):
            raise ValueError("the weights must add up to more than zero")
        return self


class PatternsSettings(Settings):
    """The target, and the patterns that must pass it. `doghouse check` warns if they won't."""

    target_depth_m: float | None = Field(None, gt=0, le=DEEPEST_M, examples=[1000.0])
    """If left out, it follows from the middle of reflection.target_s."""
    target_velocity_m_s: float | None = Field(
        None, ge=SLOWEST_M_S, le=FASTEST_M_S, examples=[2500.0]
    )
    """The RMS velocity down to it. If left out, it follows from reflection.velocities."""
    target_frequency_hz: float = Field(USUAL_HZ, gt=0, le=10_000)
    """The highest frequency of its reflection that must pass."""
    air_velocity_m_s: float = Field(AIR_M_S, ge=250, le=400)
    """The speed of sound."""
    source: PatternSettings = PatternSettings()
    geophones: PatternSettings = PatternSettings()
