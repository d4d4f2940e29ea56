"""Numerics that serve the eye: fitting samples to pixels, gain and filters."""
