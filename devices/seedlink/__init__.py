"""SeedLink 3.1 and 4.0, over TCP."""
