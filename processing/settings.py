"""The base of every table in a file that users write."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A frozen table that refuses unknown keys.

    The docstring under each field becomes its comment in the file that `doghouse init` writes.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
