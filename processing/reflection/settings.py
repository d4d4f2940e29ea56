"""The `[reflection]` table of the survey file."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from processing.settings import Settings

SLOWEST_M_S = 30.0
FASTEST_M_S = 10_000.0
Pairs = tuple[tuple[float, float], ...]


def _rising(values: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= values[0] < values[1]:
        raise ValueError("give two numbers of zero or more, the lower one first")
    return values


def _in_order(pairs: Pairs) -> Pairs:
    if any(a[0] >= b[0] for a, b in pairwise(pairs)) or any(min(pair) < 0 for pair in pairs):
        raise ValueError("the pairs must rise in their first number, and none may be negative")
    return pairs


def check_velocities(pairs: Pairs) -> Pairs:
    """Raise a `ValueError` unless these are times in seconds, in order, with speeds in m/s."""
    if not all(0 <= t0_s <= 120 and SLOWEST_M_S <= v <= FASTEST_M_S for t0_s, v in pairs):
        raise ValueError(
            f"each pair is a time of up to 120 s, then a velocity of {SLOWEST_M_S:g} to "
            f"{FASTEST_M_S:g} m/s"
        )
    return _in_order(pairs)


Range = Annotated[tuple[float, float], AfterValidator(_rising)]
Curve = Annotated[Pairs, AfterValidator(_in_order)]
Velocities = Annotated[Pairs, AfterValidator(check_velocities)]


class ReflectionSettings(Settings):
    """The flow from a shot to the brute stack. The data set whatever is left out."""

    edit_traces: bool = True
    """Leave out the traces that QC flags, turn reversed ones over, and notch those that hum."""
    datum_m: float | None = Field(None, examples=[120.0])
    """The elevation to which statics move shots and stations; if left out, the surface."""
    replacement_velocity_m_s: float = Field(1800.0, ge=SLOWEST_M_S, le=FASTEST_M_S)
    """Of the rock between the charges and the datum."""
    spreading_power: float = Field(1.0, ge=0, le=4)
    """Amplitudes are multiplied by time to this power."""
    band_hz: Range | None = Field(None, examples=[[15.0, 90.0]])
    """The corners of the band-pass filter."""
    notch_hz: float | None = Field(None, gt=0, examples=[50.0])
    """A hum to take out of every trace."""
    deconvolution: Literal["none", "spiking", "predictive"] = "none"
    """One of "none", "spiking" (sharpens the wavelet) and "predictive" (removes ringing)."""
    operator_s: float | None = Field(None, gt=0, le=2, examples=[0.12])
    """The length of the deconvolution operator."""
    gap_s: float | None = Field(None, gt=0, le=10, examples=[0.024])
    """The prediction distance of predictive deconvolution."""
    top_mute: Curve = Field((), examples=[[[0.0, 0.02], [500.0, 0.35]]])
    """Pairs of offset (m) and time (s). What comes earlier, such as first arrivals, is muted."""
    bottom_mute: Curve = Field((), examples=[[[0.0, 0.1], [300.0, 1.0]]])
    """Pairs of offset (m) and time (s). What comes later, such as ground roll, is muted."""
    agc_s: float | None = Field(None, ge=0, examples=[0.3])
    """The window of the automatic gain; 0 only balances the traces."""
    stretch_percent: float = Field(50.0, gt=0, le=500)
    """NMO mutes what it stretches by more than this."""
    velocity_range_m_s: Range | None = Field(None, examples=[[1200.0, 5000.0]])
    """The velocities that are searched."""
    velocities: Velocities = Field((), examples=[[[0.4, 1800.0], [1.2, 2600.0]]])
    """Pairs of time (s) and RMS velocity (m/s) for the stack, in place of the automatic picks."""
    bin_m: float | None = Field(None, ge=0.01, examples=[5.0])
    """The size of a midpoint bin; half the station interval if left out."""
    target_s: Range | None = Field(None, examples=[[0.5, 0.8]])
    """The zero-offset times between which each shot's reflections are measured."""

    @model_validator(mode="after")
    def _range_is_of_velocities(self) -> Self:
        low, high = self.velocity_range_m_s or (SLOWEST_M_S, FASTEST_M_S)
        if low < SLOWEST_M_S or high > FASTEST_M_S:
            raise ValueError(
                f"velocities are searched within {SLOWEST_M_S:g} to {FASTEST_M_S:g} m/s"
            )
        return self

    @property
    def stretch(self) -> float:
        return self.stretch_percent / 100
