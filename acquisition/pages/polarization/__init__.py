"""Pages of polarization: one station, the spread's orientation, and whole gathers."""
