"""Güralp Compressed Format over a serial line, with block recovery."""
