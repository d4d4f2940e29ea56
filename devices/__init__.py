"""Links, protocols, drivers, and the files that instruments write."""
