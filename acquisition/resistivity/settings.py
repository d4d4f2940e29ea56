"""The `[resistivity]` table of the survey file."""

from processing.settings import Settings


class ResistivitySettings(Settings):
    """Resistivity soundings."""
