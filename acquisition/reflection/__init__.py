"""Reflection work on a whole dataset: gathers for velocity analysis, and the brute stack."""
