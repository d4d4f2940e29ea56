"""Shot control."""
