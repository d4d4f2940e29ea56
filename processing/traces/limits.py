"""The `[qc]` table of the survey file."""

from processing.settings import Settings


class QcLimits(Settings):
    """Trace faults and first breaks."""
