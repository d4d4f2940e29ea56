"""The source's own signals: time breaks, uphole times, hammer blows, noise and taps."""

NO_STATUS_NOTE = "No status came from the box."
"""Among a record's notes, this tells silence from a report that the cap did not fire."""
