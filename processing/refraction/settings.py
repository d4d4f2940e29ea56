"""The `[refraction]` table of the survey file."""

from pydantic import Field

from processing.settings import Settings

MOST_LAYERS = 4


class RefractionSettings(Settings):
    """Refraction and the near surface."""

    layers: int | None = Field(None, ge=1, le=MOST_LAYERS, examples=[2])
    """In the near-surface model, the deepest refractor included; if left out, the picks decide."""
    top_velocity_m_s: float | None = Field(None, ge=50, le=8000, examples=[500.0])
    """Of the weathered layer, as from an uphole survey; if left out, the direct wave gives it."""
    statics: bool = True
    """Whether the brute stack and velocity analysis use refraction statics."""
    timing_tolerance_s: float = Field(0.006, gt=0, le=1)
    """A smaller error of the time break is never reported from first breaks."""
