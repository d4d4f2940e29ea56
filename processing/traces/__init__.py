"""Trace faults and first breaks."""
