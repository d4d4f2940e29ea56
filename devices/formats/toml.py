"""TOML files that users write, checked against a model, with errors that say what to change."""

import tomllib
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from processing.errors import InputError
from processing.text import did_you_mean

Model = TypeVar("Model", bound=BaseModel)
_MOST_ERRORS = 5


def parse_toml(text: str, model: type[Model], place: str) -> Model:
    try:
        # Text pasted from a page or a mail brings no-break spaces, which look like any other.
        data = tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{place}: not valid TOML: {error}.") from error
    return validated(data, model, place)


def validated(data: Mapping[str, Any], model: type[Model], place: str) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        errors = invalid.errors()
        errors = [error for error in errors if error["type"] == "extra_forbidden"] or errors
        lines = [f"{place}: {_explain(error, model)}" for error in errors[:_MOST_ERRORS]]
        raise InputError("\n".join(lines)) from invalid


def _explain(error: Mapping[str, Any], model: type[BaseModel]) -> str:
    location = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)[1:]
    if error["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {did_you_mean(location[-1], _keys_at(model, location[:-1]))}"
    if error["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    cause = cause.replace("a valid tuple", "a list").rstrip(".")
    if isinstance(error["input"], dict | list):
        return f"{key}: {cause}." if key else f"{cause}."
    return f"{key} is {error['input']!r}, but {cause}."


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = model_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The table type in an annotation such as `tuple[Station, ...]`."""
    if typing.get_origin(annotation) is None:
        is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_model else None
    return next(filter(None, map(model_in, typing.get_args(annotation))), None)
