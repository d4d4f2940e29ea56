"""A sounding's plan, and the steps that it comes to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from processing.settings import Settings
from processing.sounding.layout import Layout, Point

MOST_STEPS = 10_000
Array: TypeAlias = Literal[
    "schlumberger", "wenner", "dipole-dipole", "pole-dipole", "pole-pole", "custom"
]
Quad: TypeAlias = tuple[int, int, int, int]
Place: TypeAlias = float | tuple[float, float] | Literal["far"]
Lengths: TypeAlias = Annotated[
    tuple[Annotated[float, Field(gt=0, le=1e5)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, int | float) else value),
]

_AB2_M = (1.5, 2, 3, 4.5, 7, 10, 15, 20, 30, 45, 70, 100)
_A_M = (1, 1.5, 2, 3, 4.5, 7, 10, 15, 20, 30, 45, 70)
_DIPOLE_M = (5,)
_MN2_M = (0.05, 0.25, 0.5, 2.5, 10, 50, 250, 1000)
_SHORTEST_AB_PER_MN = 4
_LONGEST_AB_PER_MN = 30


@dataclass(frozen=True)
class Step:
    layout: Layout
    electrodes: Quad | None = None
    """On a cable."""

    @property
    def label(self) -> str:
        if self.electrodes:
            return "electrodes " + " ".join(map(str, self.electrodes))
        return self.layout.label


class SoundingPlan(Settings):
    name: str = Field(min_length=1, max_length=200, examples=["VES-1"])
    """What the sounding is called."""
    array: Array = "schlumberger"
    """schlumberger, wenner, dipole-dipole, pole-dipole, pole-pole, or custom."""
    ab2_m: Lengths = Field(default=(), examples=[[1.5, 2, 3, 4.5, 7, 10, 15, 20, 30, 45]])
    """Schlumberger: each AB/2. By default, six a decade from 1.5 to 100 m."""
    mn2_m: Lengths = Field(default=(), examples=[[0.5, 2.5]])
    """Schlumberger: each MN/2. Where it changes, two spacings are read with both."""
    a_m: Lengths = Field(default=(), examples=[[1, 2, 5, 10]])
    """Other arrays: each spacing or dipole length. On a cable: the one between its electrodes."""
    levels: int = Field(default=6, ge=1, le=100)
    """Dipole arrays and cables: n runs from 1 to this."""
    positions_m: tuple[tuple[Place, Place, Place, Place], ...] = Field(
        default=(), examples=[[[-10, 10, -1, 1], [0, "far", 5, [7, 2]]]]
    )
    """Custom: A, B, M and N of each reading, as x or [x, y]. B and N may be "far"."""
    electrodes: int | None = Field(default=None, ge=4, le=1024, examples=[24])
    """How many a cable has. The meter's multiplexer then runs the whole sequence."""
    reciprocals: bool = True
    """Whether a cable's sequence is read again with AB and MN exchanged."""
    meter: str = Field(default="", examples=["ohmpi"])
    """The device that reads it. By default, the first meter; with none, readings are typed."""

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if self.electrodes:
            if self.array not in ("wenner", "schlumberger", "dipole-dipole") or len(self.a_m) != 1:
                raise ValueError(
                    "a cable takes a wenner, schlumberger or dipole-dipole array, and one a_m: "
                    "the spacing of its electrodes"
                )
            used = {"a_m"}
        else:
            by_array = {"schlumberger": {"ab2_m", "mn2_m"}, "custom": {"positions_m"}}
            used = by_array.get(self.array, {"a_m"})
        for key in sorted({"ab2_m", "mn2_m", "a_m", "positions_m"} - used):
            if getattr(self, key):
                raise ValueError(
                    f"{key} has no use here; this array takes {', '.join(sorted(used))}"
                )
        steps = self.steps()
        if len(steps) > MOST_STEPS:
            raise ValueError(f"that makes over {MOST_STEPS:,} readings. Split the sounding")
        if not steps:
            raise ValueError("that makes no reading. A custom array needs positions_m")
        for number, step in enumerate(steps, 1):
            if fault := why_unreadable(step.layout):
                raise ValueError(f"in reading {number}, {fault}")
        return self

    def steps(self) -> tuple[Step, ...]:
        steps = self._on_cable() if self.electrodes else map(Step, self._layouts())
        return tuple(islice(steps, MOST_STEPS + 1))

    def _layouts(self) -> Iterator[Layout]:
        match self.array:
            case "schlumberger":
                yield from _schlumberger(sorted(set(self.ab2_m or _AB2_M)), self.mn2_m)
            case "wenner":
                yield from map(Layout.wenner, self.a_m or _A_M)
            case "pole-pole":
                yield from map(Layout.pole_pole, self.a_m or _A_M)
            case "custom":
                yield from (layout_of(places) for places in self.positions_m)
            case _:
                make = Layout.pole_dipole if self.array == "pole-dipole" else Layout.dipole_dipole
                for a_m in self.a_m or _DIPOLE_M:
                    yield from (make(a_m, n) for n in range(1, self.levels + 1))

    def _on_cable(self) -> Iterator[Step]:
        # Reciprocals come last, when the electrodes that carried current have depolarized.
        for exchanged in (False, True)[: 1 + self.reciprocals]:
            for level in range(1, self.levels + 1):
                a, b, m, n = {
                    "wenner": (0, 3 * level, level, 2 * level),
                    "schlumberger": (0, 2 * level + 1, level, level + 1),
                    "dipole-dipole": (1, 0, level + 1, level + 2),
                }[self.array]
                if exchanged:
                    a, b, m, n = m, n, a, b
                for first in range(1, (self.electrodes or 0) - max(a, b, m, n) + 1):
                    quad = first + a, first + b, first + m, first + n
                    a_m, b_m, m_m, n_m = ((number - 1) * self.a_m[0] for number in quad)
                    yield Step(Layout.on_line(a_m, b_m, m_m, n_m), quad)


def typed_layout(text: Sequence[str]) -> Layout:
    """From the x of A, B, M and N as typed; an empty B or N is far."""
    return layout_of([float(x) if x else "far" for x in text])


def layout_of(places: Sequence[Place]) -> Layout:
    a, b, m, n = map(_point, places)
    if a is None or m is None:
        raise ValueError("only B and N can be far")
    return Layout(a, b, m, n)


def why_unreadable(layout: Layout) -> str | None:
    if layout.coincident:
        return f"{layout.coincident} stand at one place"
    return None if layout.factor_m else "M and N are at one potential on uniform ground"


def _point(place: Place) -> Point | None:
    if isinstance(place, str):
        return None
    return (*place, 0.0) if isinstance(place, tuple) else (place, 0.0, 0.0)


def _schlumberger(ab2_m: Sequence[float], given_mn2_m: Sequence[float]) -> Iterator[Layout]:
    """Widen MN once AB is long enough, and read two spacings with both the old and the new."""
    choices = sorted(set(given_mn2_m or _MN2_M))
    fitting = [mn2 for mn2 in choices if 3 * mn2 <= ab2_m[0]]
    mn2 = fitting[-1] if fitting and not given_mn2_m else choices[0]
    if mn2 >= ab2_m[0]:
        raise ValueError("the first mn2_m must be less than the first ab2_m")
    old, overlaps = mn2, 0
    for index, ab2 in enumerate(ab2_m):
        wider = next((choice for choice in choices if choice > mn2), None)
        if index and not overlaps and wider and ab2 >= _SHORTEST_AB_PER_MN * wider:
            # Left to itself, it keeps MN as long as the voltage should last.
            two_on = ab2_m[index + 2 : index + 3]
            if given_mn2_m or (two_on and two_on[0] > _LONGEST_AB_PER_MN * mn2):
                old, mn2, overlaps = mn2, wider, 2
        for half in (old, mn2) if overlaps else (mn2,):
            yield Layout.schlumberger(ab2, half)
        overlaps = max(overlaps - 1, 0)
    if unused := [choice for choice in given_mn2_m if choice > mn2]:
        raise ValueError(
            f"mn2_m {unused[0]:g} is never used: it needs an ab2_m {_SHORTEST_AB_PER_MN} times as "
            "long, after two with the MN before it"
        )
