"""Simulated recorders, by the name of the driver that reads each; and a GPS receiver."""

from simulators.recorders.anyshake import AnyShakeSimulator
from simulators.recorders.base import SimulatedRecorder
from simulators.recorders.gcf import GcfSimulator
from simulators.recorders.gps import GpsSimulator
from simulators.recorders.seedlink import SeedLinkSimulator
from simulators.recorders.shake import ShakeSimulator

__all__ = ["RECORDERS", "GpsSimulator", "SimulatedRecorder"]

RECORDERS: dict[str, type[SimulatedRecorder]] = {
    "seedlink": SeedLinkSimulator,
    "gcf": GcfSimulator,
    "anyshake": AnyShakeSimulator,
    "raspberry-shake": ShakeSimulator,
}
