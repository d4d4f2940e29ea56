"""Stream names for instruments whose protocols carry none."""

from typing import Annotated

from pydantic import BeforeValidator, Field


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{0,16}$"), BeforeValidator(_as_text)]
"""A network, station, location or channel."""
StreamName = Annotated[str, Field(pattern=r"^[\w-]*\.[\w-]+\.[\w-]*\.[\w-]+$")]
