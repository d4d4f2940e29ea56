"""Continuous samples: storing them as they come, and cutting shots from them."""
