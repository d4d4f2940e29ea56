"""Resistivity soundings: readings, their QC, the layered model and what it leaves open."""
