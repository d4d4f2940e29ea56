"""The options that describe one pattern."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from doghouse.bounds import at_most_one, bounded, numbers_in
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.patterns.settings import PatternSettings


def pattern_options(
    count: Annotated[
        int | None, bounded("N", 1, 1000, "The elements of a line, or of a ring with its centre.")
    ] = None,
    spacing: Annotated[float | None, bounded("M", 0.001, 10_000, "Of a line.")] = None,
    radius: Annotated[float | None, bounded("M", 0.001, 10_000, "Of a ring.")] = None,
    positions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of x, y, weight and delay.")
    ] = None,
    weights: Annotated[str | None, typer.Option(metavar="W,...", help="Such as 1,2,1.")] = None,
    delays: Annotated[str | None, typer.Option(metavar="S,...", help="In seconds.")] = None,
    turn: Annotated[float, bounded("DEG", -360, 360, "Anticlockwise from the line.")] = 0.0,
) -> "PatternSettings | int | None":
    """The pattern; or only its count, if its shape is left to be suggested."""
    from pydantic import ValidationError

    from devices.formats.patterns import read_pattern
    from processing.patterns.settings import PatternSettings

    at_most_one(spacing=spacing, radius=radius, positions=positions)
    if not (spacing or radius or positions):
        if weights or delays or turn:
            raise InputError(
                "--weights, --delays and --turn need --spacing, --radius or --positions."
            )
        return count
    keys: dict[str, Any] = read_pattern(positions) if positions else {}
    if weights is not None:
        keys["weights"] = numbers_in("--weights", weights, -1e6, 1e6)
    if delays is not None:
        keys["delays_s"] = numbers_in("--delays", delays, -1, 1)
    try:
        return PatternSettings(
            count=count, spacing_m=spacing, radius_m=radius, turn_deg=turn, **keys
        )
    except ValidationError as error:
        fault = error.errors()[0]
        place = ": ".join(map(str, [positions or "The pattern", *fault["loc"][:1]]))
        raise InputError(f"{place}: {fault['msg'].removeprefix('Value error, ')}.") from error
