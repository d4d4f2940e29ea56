"""Fuzz targets for every parser of ours. Run one with `python -m benchmarks.fuzz TARGET`."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from processing.errors import InputError

_NAMES = {
    "records": "seg2 segy su mseed segd segd-blocks",
    "texts": "sps tables soundings positions shot-times survey",
    "picks": "sgt curves boreholes patterns",
    "stored": "journal spool",
    "wires": "seedlink-3 seedlink-4 gcf anyshake raspberry-shake nmea blaster status-line ohmpi "
    "terrameter mqtt-gate",
}
NAMES = " ".join(_NAMES.values()).split()


@dataclass(frozen=True)
class Target:
    parse: Callable[[bytes, Path], object]
    """Takes the input, and the name of a scratch file."""
    seeds: Callable[[Path], list[bytes]]
    """Made-up sound inputs, for the fuzzer to start from."""
    may_refuse: bool = True
    """A file's reader may raise `InputError`. A wire codec may raise nothing."""

    def run(self, data: bytes, scratch: Path) -> None:
        allowed = (InputError,) if self.may_refuse else ()
        # A warning would reach the user as a stray line of Python.
        with warnings.catch_warnings(action="error"), contextlib.suppress(*allowed):
            self.parse(data, scratch)


def target_named(name: str) -> Target:
    """Only its own module is imported, since instrumenting code for the fuzzer is slow."""
    module = next(module for module, names in _NAMES.items() if name in names.split())
    target: Target = import_module(f"{__name__}.{module}").TARGETS[name]
    return target


def from_file(read: Callable[[Path], object]) -> Callable[[bytes, Path], object]:
    def parse(data: bytes, scratch: Path) -> object:
        scratch.write_bytes(data)
        return read(scratch)

    return parse
