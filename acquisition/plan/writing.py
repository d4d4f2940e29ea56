"""Writing survey files. The comments are the docstrings of the model's own fields."""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from acquisition.plan.model import Plan

_HEAD = """\
# A Doghouse survey file. Check it with `doghouse check`. Every key may be left out; one that is
# commented out shows an example. Positions are metres east (x), north (y) and up (z).

# Beside a seismograph that saves files, a station's name is its station number in the headers or,
# where they have none, its position there. For a streaming recorder it is the station code, unless
# `code` gives that. `doghouse check` sums up what it understood.
stations = [
  { name = "101", x_m = 0.0, y_m = 0.0, z_m = 250.0 },
  { name = "102", x_m = 10.0, y_m = 0.0, z_m = 250.4 },
  { name = "103", x_m = 20.0, y_m = 0.0, z_m = 250.9 },
  # A station with sensors of its own, and the recorder's auxiliary channels:
  # { name = "104", code = "S104", x_m = 30.0, sensors = [{ channel = "DPZ", tilt_deg = 90 }] },
  # { name = "AUX", sensors = [{ channel = "DTB", kind = "time_break" }] },
]

# In shooting order, with the hole's depth and the charge as planned.
shot_points = [
  { name = "1", x_m = 5.0, y_m = 0.0, z_m = 250.2, depth_m = 3.0, charge_kg = 0.25, caps = 1 },
  { name = "2", x_m = 15.0, y_m = 0.0, z_m = 250.6, depth_m = 3.0, charge_kg = 0.25, caps = 1 },
]

# One table for each instrument. `doghouse devices` lists the drivers and the serial ports.
[[devices]]
name = "recorder"
driver = "seedlink"
url = "tcp://127.0.0.1:18000"

# [[devices]]
# name = "blaster"
# driver = "blaster"
# url = "/dev/ttyUSB0"

# The sensors of every station that lists none of its own. A sensor records motion along its axis
# as positive: the azimuth runs clockwise from north, and the tilt up from the horizontal.
[spread]
sensors = [
  { channel = "DPZ", azimuth_deg = 0, tilt_deg = 90 },
  { channel = "DPN", azimuth_deg = 0, tilt_deg = 0 },
  { channel = "DPE", azimuth_deg = 90, tilt_deg = 0 },
]
"""
_IN_HEAD = ("stations", "shot_points", "devices", "spread")


def template() -> str:
    """A valid survey file that explains every key."""
    tables = [_commented(name, table) for name, table in Plan() if name not in _IN_HEAD]
    return "\n".join([_HEAD, *("\n".join(lines) + "\n" for lines in tables)])


def _commented(name: str, table: BaseModel) -> Iterator[str]:
    yield from _comment((type(table).__doc__ or "").strip().partition("\n")[0])
    yield f"[{name}]"
    nested, docstrings = {}, _docstrings(type(table))
    for key, value in table:
        field = type(table).model_fields[key]
        if isinstance(value, BaseModel):
            nested[key] = value
            continue
        yield from _comment(field.description or docstrings.get(key, ""))
        if value not in (None, (), {}, "") or (value is not None and not field.examples):
            yield f"{key} = {_value(to_jsonable_python(value))}"
        else:
            example = to_jsonable_python(field.examples[0]) if field.examples else "…"
            yield f"# {key} = {_value(example)}"
    for key, value in nested.items():
        yield ""
        yield from _commented(f"{name}.{key}", value)


def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    """By field. pydantic can find them too, but it would read the source at every start."""
    found = {}
    for own in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        definition: Any = ast.parse(inspect.getsource(own)).body[0]
        for pair in pairwise(definition.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = text
    return found


def _comment(text: str) -> list[str]:
    return textwrap.wrap(" ".join(text.split()), 100, initial_indent="# ", subsequent_indent="# ")


def to_toml(document: Mapping[str, Any]) -> str:
    """Lists first, an entry a line, and then the tables."""
    lines = []
    for key, value in sorted(document.items(), key=lambda item: isinstance(item[1], Mapping)):
        if isinstance(value, Mapping):
            lines += [f"[{key}]", *(f"{k} = {_value(v)}" for k, v in value.items()), ""]
        elif value:
            lines += [f"{key} = [", *(f"  {_value(entry)}," for entry in value), "]", ""]
    return "\n".join(lines)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key} = {_value(item)}" for key, item in value.items() if item is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
