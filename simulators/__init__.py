"""A synthetic earth, and instruments that speak the real protocols, with faults."""
