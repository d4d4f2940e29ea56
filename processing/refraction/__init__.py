"""Refraction and the near surface."""
