"""Drivers by name: ours, and those that other packages add through an entry point."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from devices.driver import Device, DriverSpec
from devices.formats.toml import validated
from devices.links.urls import redacted
from processing.errors import InputError
from processing.text import did_you_mean

GROUP = "doghouse.drivers"
_OURS = {
    "seedlink": "devices.seedlink.driver:SPEC",
    "gcf": "devices.gcf.driver:SPEC",
    "anyshake": "devices.anyshake.driver:SPEC",
    "raspberry-shake": "devices.shake.driver:SPEC",
    "nmea": "devices.nmea.driver:SPEC",
    "blaster": "devices.blaster.driver:SPEC",
    "status-line": "devices.statusline.driver:SPEC",
    "ohmpi": "devices.ohmpi.driver:SPEC",
    "terrameter-sas": "devices.terrameter.driver:SPEC",
}


class _Specs(Mapping[str, DriverSpec]):
    def __init__(self) -> None:
        self._points = {name: EntryPoint(name, target, GROUP) for name, target in _OURS.items()}
        for point in entry_points(group=GROUP):
            self._points.setdefault(point.name, point)

    def __getitem__(self, name: str) -> DriverSpec:
        point = self._points[name]
        try:
            spec = point.load()
            if not isinstance(spec, DriverSpec):
                raise TypeError("it is not a DriverSpec")
        except Exception as error:
            raise InputError(
                f"The driver '{name}' can't be loaded from {point.value} ({error}). "
                "Install its package again."
            ) from error
        return spec

    def __contains__(self, name: object) -> bool:
        return name in self._points

    def __iter__(self) -> Iterator[str]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)


def driver_specs() -> Mapping[str, DriverSpec]:
    """A driver is imported as it is looked up, so a broken one (`InputError`) harms no other."""
    return _Specs()


def make_device(
    name: str,
    driver: str,
    url: str,
    options: Mapping[str, Any] | None = None,
    silence_s: float | None = None,
) -> Device:
    """Check the driver's name, URL and options, without I/O. Raises `InputError`."""
    specs = driver_specs()
    place = f"Device '{name}'"
    if driver not in specs:
        raise InputError(f"{place}: unknown driver '{driver}'. {did_you_mean(driver, specs)}")
    spec = specs[driver]
    settings = validated(options or {}, spec.options, f"{place}, options")
    try:
        return Device(name, spec, spec.create(url, settings), silence_s)
    except InputError as error:
        raise InputError(redacted(f"{place}: {error}")) from None


def options_from(pairs: Iterable[str] | None) -> dict[str, Any]:
    """A driver's options from `KEY=VALUE` words. A value is read as TOML, or else as text."""
    options: dict[str, Any] = {}
    for pair in pairs or ():
        key, has_value, value = (part.strip() for part in pair.partition("="))
        if not (key and has_value):
            raise InputError(f"--option {redacted(pair)}: write it as KEY=VALUE.")
        try:
            options[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            options[key] = value
    return options
