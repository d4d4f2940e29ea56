"""The `[shooting]` table of the survey file."""

from processing.settings import Settings


class ShootingSettings(Settings):
    """Shot control."""
