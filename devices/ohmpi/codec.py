"""OhmPi's messages. Commands are JSON. Every answer is a log line, whose body may be plain text,
JSON, or a Python dictionary with bare `nan` and `np.float64(…)` in it.
"""

import ast
import json
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final, Literal, TypeAlias

from processing.sounding.readings import Reading

MOST_BYTES = 16_384
PING: Final = "doghouse_ping"
"""No OhmPi has this method, so every release answers it with an error, and does nothing."""

CommandName = Literal["run_measurement", "rs_check", "doghouse_ping"]
Quantity = Literal[
    "voltage_mv",
    "current_ma",
    "resistance_ohm",
    "deviation_percent",
    "contact_kohm",
    "self_potential_mv",
    "stacks",
]
_NAMES: dict[Quantity, tuple[str, ...]] = {
    "voltage_mv": ("vmnmv",),
    "current_ma": ("ima", "iabma"),
    "resistance_ohm": ("rohm",),
    "deviation_percent": ("rstd",),
    "contact_kohm": ("rabkohm",),
    "self_potential_mv": ("psmv", "spmv"),
    "stacks": ("nbstack",),
}
_LOG_LINE = re.compile(r"[^|\n]*\|[^|\n]*\| *([A-Z]+): ?(.*)", re.DOTALL)
_FAILURE = re.compile(r"Unable to execute (\w+)\((.*)\): (.*)", re.DOTALL)


@dataclass(frozen=True)
class Measured:
    command_id: str | None
    reading: Reading
    raw: str


@dataclass(frozen=True)
class ContactMeasured:
    pair: tuple[int, int]
    resistance_ohm: float | None
    """None for an open circuit."""


@dataclass(frozen=True)
class Failed:
    command: str
    arguments: str
    reason: str


@dataclass(frozen=True)
class Skipped:
    """The relays refused a quadrupole, so no current flowed."""

    electrodes: tuple[int, ...]


@dataclass(frozen=True)
class Restarted:
    pass


@dataclass(frozen=True)
class Chatter:
    """Any other line. Its text is dropped, since an OhmPi logs its own broker password."""


@dataclass(frozen=True)
class Garbled:
    reason: str


Answer: TypeAlias = Measured | ContactMeasured | Failed | Skipped | Restarted | Chatter | Garbled


def encode(command: CommandName, command_id: str, **arguments: Any) -> bytes:
    """The id stands among the arguments too, or it would not come back with the reading."""
    fields = {"cmd_id": command_id, "cmd": command, "kwargs": arguments | {"cmd_id": command_id}}
    return json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()


def command_in(payload: bytes) -> tuple[str, str]:
    """The name and the id of a command on the control topic; empty where it has none."""
    try:
        fields = json.loads(payload[: 64 * MOST_BYTES])
        return str(fields["cmd"]), str(fields.get("cmd_id", ""))
    except (ValueError, TypeError, KeyError, RecursionError):
        return "", ""


def decode(channel: str, payload: bytes, names: Mapping[Quantity, str] | None = None) -> Answer:
    """`channel` is the topic's last part. `names` gives a reading's keys, where they are new."""
    if len(payload) > MOST_BYTES:
        return Chatter()
    line = _LOG_LINE.fullmatch(payload.decode(errors="replace"))
    if not line:
        return Garbled("a message that is no OhmPi log line")
    body = line[2].strip()
    if channel == "exec":
        if failure := _FAILURE.fullmatch(body):
            return Failed(*failure.groups())
        if body.startswith("Skipping ["):
            return Skipped(tuple(map(int, re.findall(r"\b[0-9]{1,6}\b", body))))
    if channel != "data" or not body.startswith("{"):
        return Restarted() if body == "Starting_session" else Chatter()
    try:
        with warnings.catch_warnings(action="ignore"):
            fields = _literal(ast.parse(body, mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        fields = None
    if not isinstance(fields, dict):
        return Garbled("a reading that can't be made out")
    if isinstance(contact := fields.get("rsdata"), dict):
        a, b, kohm = (_number(contact.get(key)) for key in ("A", "B", "rs"))
        return ContactMeasured((int(a or 0), int(b or 0)), _scaled(kohm, 1e3))
    return _measured(fields, names or {}, body)


def _measured(fields: dict[str, Any], names: Mapping[Quantity, str], raw: str) -> Answer:
    by_name = {_plain(key): value for key, value in fields.items()}
    values: dict[str, float | None] = {}
    for quantity, known in _NAMES.items():
        keys = (_plain(names[quantity]),) if quantity in names else known
        values[quantity] = next((_number(by_name[key]) for key in keys if key in by_name), None)
    if not {"a", "b", "m", "n"} <= by_name.keys() and not any(values.values()):
        return Chatter()
    millivolts, milliamps = values["voltage_mv"], values["current_ma"]
    resistance_ohm = values["resistance_ohm"]
    # Everything is rounded to three decimals, which can leave a small R with a single digit.
    if millivolts and milliamps and abs(resistance_ohm or 0) < min(abs(millivolts), milliamps, 1):
        resistance_ohm = None
    deviation, stacks = values["deviation_percent"], values["stacks"]
    reading = Reading(
        voltage_v=_scaled(millivolts, 1e-3),
        current_a=_scaled(milliamps, 1e-3),
        written_resistance_ohm=resistance_ohm,
        deviation_percent=deviation and abs(deviation),
        contact_ohm=_scaled(values["contact_kohm"], 1e3),
        self_potential_v=_scaled(values["self_potential_mv"], 1e-3),
        stacks=int(stacks) if stacks and 0 < stacks < 1e6 else None,
    )
    command_id = str(fields.get("cmd_id"))
    return Measured(None if command_id == "None" else command_id, reading, raw)


def _literal(node: ast.expr) -> Any:
    """The value that a node spells out. Nothing is evaluated, and what is unknown is None."""
    match node:
        case ast.Constant(value=value):
            return value
        case ast.Dict(keys=keys, values=values):
            pairs = zip(keys, values, strict=True)
            return {str(_literal(key)): _literal(value) for key, value in pairs if key}
        case ast.List(elts=[only]) | ast.Call(args=[only]):
            return _literal(only)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _scaled(_number(_literal(operand)), -1)
    return None


def _number(value: Any) -> float | None:
    try:
        return _scaled(float(value), 1)
    except (TypeError, ValueError, OverflowError):
        return None


def _scaled(value: float | None, factor: float) -> float | None:
    return value * factor if value is not None and math.isfinite(value * factor) else None


def _plain(key: str) -> str:
    return re.sub("[^a-z0-9]", "", key.lower())
