"""Resistivity soundings."""
