"""The `[shooting]` table of the survey file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from processing.settings import Settings


class ShootingSettings(Settings):
    """Shot control. Doghouse asks for a shot; the shooter fires it."""

    misfire_hold_s: float = Field(1800.0, ge=60, le=86_400)
    """How long everyone keeps out after a suspected misfire. Follow the rule that binds you."""
    confirm_within_s: float = Field(20.0, gt=0, le=120)
    """An armed shot that is not confirmed in this time is disarmed."""
    status_wait_s: float = Field(10.0, gt=0, le=120)
    """With no status from the box after this long, a misfire is suspected."""
    cap_ohm: tuple[float, float] = (0.5, 30.0)
    """The lowest and highest resistance of a sound cap with its firing line."""
    uphole_geophone_ohm: tuple[float, float] = (100.0, 5000.0)
    """The same for the uphole geophone."""
    position_tolerance_m: float = Field(10.0, gt=0)
    """How far the shooter's GPS position may be from the planned point."""
    min_free_mb: float = Field(200.0, ge=1)
    """No shot is asked for with less room on the disk."""
    max_noise_counts: float | None = Field(None, gt=0, examples=[500.0])
    """The spread's median noise (RMS) above which the observer has to overrule the check."""
    live_stations: int | None = Field(None, ge=1, examples=[48])
    """Record only this many stations for each shot, rolling along them in their listed order."""
    live_side: Literal["split", "ahead", "behind"] = "split"
    """Where those stations lie: around the shot ("split"), "ahead" of it or "behind" it."""
    trigger_channel: str = Field("", examples=["TB.DP1"])
    """Take time breaks from this stream: a time-break line, a hammer switch or a plate geophone."""
    trigger_counts: float | None = Field(None, gt=0, examples=[100_000.0])
    """The departure from rest that triggers. Without it, 20 times that channel's own noise."""
    blows: int = Field(1, ge=1, le=32)
    """For a hammer or a weight drop: the good blows that are stacked into each shot."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in ("cap_ohm", "uphole_geophone_ohm"):
            low, high = getattr(self, key)
            if not 0 <= low < high:
                raise ValueError(f"{key} must be [lowest, highest], and not negative")
        if self.blows > 1 and not self.trigger_channel:
            raise ValueError("stacking blows needs a trigger_channel")
        return self
