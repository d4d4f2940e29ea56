"""The `[qc]` table of the survey file."""

from pydantic import Field

from processing.settings import Settings


class QcLimits(Settings):
    """Trace faults and first breaks."""

    weak_ratio: float = Field(0.22, gt=0, lt=1)
    """A trace is weak below this share of the amplitude that its neighbours lead one to expect."""
    noisy_ratio: float = Field(5.0, gt=1)
    """A trace is noisy when its background is this many times its neighbours'."""
    max_bad_percent: float = Field(25.0, ge=0, le=100)
    """A shot fails with more of its traces than this unusable; two never fail it."""
    max_adjacent_dead: int = Field(2, ge=0)
    """A shot fails with more dead stations than this side by side, within the spread."""
    max_clipped_percent: float = Field(35.0, ge=0, le=100)
    """Clipping near the source is normal. On more of the traces than this, it is a warning."""
