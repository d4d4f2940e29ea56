"""The `[polarization]` table of the survey file."""

from processing.settings import Settings


class PolarizationSettings(Settings):
    """Polarization at multi-component stations."""
