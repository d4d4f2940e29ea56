"""A GPS receiver that speaks NMEA 0183."""
