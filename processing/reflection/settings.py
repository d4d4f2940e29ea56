"""The `[reflection]` table of the survey file."""

from processing.settings import Settings


class ReflectionSettings(Settings):
    """The reflection flow."""
