"""What the user settles where a file doesn't."""

from dataclasses import dataclass

from devices.formats.soundings.vocabulary import SPACINGS, VALUES
from devices.formats.tables.units import unit_of
from processing.errors import InputError
from processing.text import did_you_mean

ROLES = (*SPACINGS, "xa", "xb", "xm", "xn", *VALUES, "k", "sounding", "ignore")
ARRAYS = ("wenner", "schlumberger", "dipole-dipole", "pole-dipole", "pole-pole")


@dataclass(frozen=True)
class Choices:
    columns: tuple[tuple[str, str], ...] = ()
    """A heading, or a column's number from 1, and its role."""
    voltage_unit: str | None = None
    current_unit: str | None = None
    decimal_mark: str | None = None
    array: str | None = None
    """For a sheet that gives a, or a and n."""
    spacing_m: float | None = None
    """Between the electrodes of a cable, for a file that gives only their numbers."""

    def check(self) -> None:
        for _, role in self.columns:
            if role not in ROLES:
                raise InputError(f"--column: '{role}' is no role. {did_you_mean(role, ROLES)}")
        if self.array not in (None, *ARRAYS):
            raise InputError(
                f"--array: '{self.array}' is unknown. Choose from: {', '.join(ARRAYS)}."
            )
        for kind, text in (("voltage", self.voltage_unit), ("current", self.current_unit)):
            unit = unit_of(text or "")
            if text is not None and not (unit and unit.kind == kind):
                letter = "V" if kind == "voltage" else "A"
                raise InputError(
                    f"--{kind}-unit: '{text}' is none of {letter}, m{letter} and u{letter}."
                )
        if self.decimal_mark not in (None, ".", ","):
            raise InputError("--decimal takes . or , as the decimal mark.")
        if self.spacing_m is not None and not 1e-4 <= self.spacing_m <= 1e4:
            raise InputError("--spacing must be between 0.0001 and 10,000 m.")
