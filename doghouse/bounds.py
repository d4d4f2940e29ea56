"""Options whose numbers are refused outside a range. Typer's own ranges let NaN through."""

from typing import Any

import typer

from processing.errors import InputError


def bounded(metavar: str, low: float, high: float, text: str) -> Any:
    """For an option of one number or several."""

    def check(param: typer.CallbackParam, value: Any) -> Any:
        for number in value if isinstance(value, list | tuple) else [value]:
            if number is not None:
                check_within(param.opts[0], number, low, high)
        return value

    return typer.Option(metavar=metavar, help=text, callback=check)


def check_within(option: str, number: float, low: float, high: float) -> None:
    if not low <= number <= high:
        shown = f"{number:g}" if isinstance(number, float) else str(number)[:20]
        raise InputError(f"{option} is {shown}. Give a number from {low:,g} to {high:,g}.")


def numbers_in(option: str, text: str | None, low: float, high: float) -> tuple[float, ...]:
    """Of a list such as 1,2,1."""
    try:
        numbers = tuple(map(float, text.split(","))) if text is not None else ()
    except ValueError as error:
        raise InputError(f"{option}: give numbers with commas between, such as 1,2,1.") from error
    for number in numbers:
        check_within(f"A value of {option}", number, low, high)
    return numbers


def at_most_one(**options: object) -> None:
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} can't be used together. Give one of them.")
