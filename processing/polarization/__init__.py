"""Polarization at multi-component stations."""
