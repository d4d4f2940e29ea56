"""Listening to the status line of a box whose protocol is not ours."""
