"""Links that carry an instrument's bytes. Each failure is a `LinkError` that says what to check."""

from devices.links.link import Link, pump
from devices.links.serial import SerialLink, check_serial_url, open_serial
from devices.links.tcp import open_tcp
from devices.links.udp import open_udp
from devices.links.urls import address_of, redacted

__all__ = [
    "Link",
    "SerialLink",
    "address_of",
    "check_serial_url",
    "open_serial",
    "open_tcp",
    "open_udp",
    "pump",
    "redacted",
]
