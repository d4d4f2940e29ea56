"""Simulated resistivity meters, and the ground that they measure."""
