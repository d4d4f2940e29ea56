"""The options that settle what a sounding sheet leaves ambiguous."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from doghouse.options import supplied
from processing.errors import InputError

if TYPE_CHECKING:
    from devices.formats.soundings import Choices


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def with_choices(command: Callable[..., Any]) -> Callable[..., Any]:
    """Fill the command's `choices` parameter from --column, --voltage-unit and the like."""
    wrapped: Callable[..., Any] = supplied("choices", _choices, command)
    return wrapped


def _choices(
    column: Annotated[
        list[str] | None,
        option(
            "HEADING=ROLE",
            "What a column, by heading or number, holds: ab2, ab, mn2, mn, a, n, xa, xb, xm, xn, "
            "rhoa, r, v, i, k, sounding or ignore; repeatable.",
        ),
    ] = None,
    voltage_unit: Annotated[str | None, option("V|mV|uV", "Where a sheet gives none.")] = None,
    current_unit: Annotated[str | None, option("A|mA|uA", "Where a sheet gives none.")] = None,
    decimal: Annotated[
        str | None, option(".|,", "The decimal mark, for the like of 1,234.")
    ] = None,
    array: Annotated[
        str | None,
        option("NAME", "For a and n: wenner, schlumberger, dipole-dipole, pole-dipole, pole-pole."),
    ] = None,
    spacing: Annotated[
        float | None, option("M", "Between electrodes, where a file gives only their numbers.")
    ] = None,
) -> "Choices":
    from devices.formats.soundings import Choices

    columns = tuple(map(_column, column or ()))
    choices = Choices(columns, voltage_unit, current_unit, decimal, array, spacing)
    choices.check()
    return choices


def _column(text: str) -> tuple[str, str]:
    heading, _, role = text.rpartition("=")
    if not heading:
        raise InputError(f"--column: '{text}' is not like 3=rhoa or Spacing=ab2.")
    return heading.strip(), role.strip().lower().replace("/", "")
