"""The `[polarization]` table of the survey file."""

from pydantic import Field

from processing.settings import Settings


class PolarizationSettings(Settings):
    """Polarization at multi-component stations."""

    rotation_limit_deg: float = Field(7.0, gt=0, le=180)
    """A station that is turned or tilted by more than this is reported."""
    gain_limit_db: float = Field(2.5, gt=0)
    """A sensor that reads this much above or below its station's others is reported."""
    vp_vs: float = Field(1.732, gt=1.415, le=20)
    """Vp/Vs at the surface, which turns a P wave's apparent incidence into its ray's."""
