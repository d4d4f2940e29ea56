"""Faults of whole shots that first breaks reveal: timing, geometry, wiring, charge and hole."""
