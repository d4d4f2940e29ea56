"""The options that `velocity` and `stack` share, laid over the survey file's `[reflection]`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.errors import InputError

if TYPE_CHECKING:
    from acquisition.dataset import Dataset
    from processing.reflection.settings import ReflectionSettings

Band = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="LOW HIGH", help="The band-pass in Hz; by default, the data set it."),
]
Velocities = Annotated[
    str | None,
    typer.Option(metavar="T:V,...", help="RMS velocities for NMO, such as 0.4:1500,0.8:1900."),
]
_OPTIONS = {
    "band_hz": "--band",
    "velocities": "--velocities",
    "velocity_range_m_s": "--range",
    "bin_m": "--bin",
}


def settings_with(dataset: "Dataset", velocities: str | None, **given: Any) -> "ReflectionSettings":
    from pydantic import ValidationError

    from processing.reflection.settings import ReflectionSettings

    if velocities is not None:
        try:
            pairs = (pair.split(":") for pair in velocities.split(","))
            given["velocities"] = sorted((float(t0_s), float(v_m_s)) for t0_s, v_m_s in pairs)
        except ValueError as error:
            raise InputError(
                "--velocities: give pairs of seconds and m/s, such as 0.4:1500,0.8:1900."
            ) from error
    changes = {key: value for key, value in given.items() if value is not None}
    try:
        return ReflectionSettings(**dataset.plan.reflection.model_dump() | changes)
    except ValidationError as error:
        fault = error.errors()[0]
        option = _OPTIONS[str(fault["loc"][0])] if fault["loc"] else "--range"
        raise InputError(f"{option}: {fault['msg'].removeprefix('Value error, ')}.") from error
