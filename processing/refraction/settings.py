"""The `[refraction]` table of the survey file."""

from processing.settings import Settings


class RefractionSettings(Settings):
    """Refraction and the near surface."""
