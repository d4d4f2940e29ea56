"""Simulated recorders, by the name of the driver that reads each."""

from simulators.recorders.base import SimulatedRecorder
from simulators.recorders.seedlink import SeedLinkSimulator

__all__ = ["RECORDERS", "SimulatedRecorder"]

RECORDERS: dict[str, type[SimulatedRecorder]] = {"seedlink": SeedLinkSimulator}
