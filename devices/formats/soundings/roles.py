"""Which columns make each sounding of a table. What is ambiguous is asked, not guessed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from devices.formats.soundings.choices import Choices
from devices.formats.soundings.vocabulary import KINDS, SPACINGS, VALUES, has_four_electrodes
from devices.formats.tables.headings import readings_of
from devices.formats.tables.numbers import is_number
from devices.formats.tables.table import Column, Table
from devices.formats.tables.units import Unit, unit_of
from processing.errors import InputError

_SOUNDING_NAME = re.compile(r"(?:\D{0,20} ?)\d{1,6} ?[a-z]?|(?:ves|sev|se|вэз|sond[a-z]+) .+")
_DERIVED = re.compile(r"calc|model|synth|th?eor|fit|smooth|suav|corr|log|err|расч")


@dataclass(frozen=True)
class Group:
    """The columns of one sounding, by role."""

    columns: dict[str, Column]
    label: str = ""
    notes: tuple[str, ...] = ()


def chosen_role(column: Column, choices: Choices) -> str | None:
    names = {heading.name for heading in readings_of(column.heading.text)} - {""}
    for key, role in choices.columns:
        if key == str(column.index + 1) or (
            not key.isdigit() and readings_of(key)[0].name in names
        ):
            return role
    return None


def with_choices(table: Table, choices: Choices) -> Table:
    columns = [replace(c, role=chosen_role(c, choices) or c.role) for c in table.columns]
    return replace(table, columns=tuple(columns), decimal_mark=choices.decimal_mark)


def groups_of(table: Table) -> Iterator[Group]:
    if has_four_electrodes({column.role for column in table.columns}):
        columns = _settled(list(table.columns))
        if not any(column.role in VALUES for column in columns):
            raise _no_values(table, columns)
        yield Group({column.role: column for column in reversed(columns)})
        return
    for block in _blocks(table):
        yield from _side_by_side(table, _settled(block))


def _blocks(table: Table) -> list[list[Column]]:
    """A new block begins where a spacing is headed as before, after some values."""
    blocks: list[list[Column]] = [[]]
    for column in table.columns:
        block = blocks[-1]
        again = any(
            one.role == column.role and one.heading.unit == column.heading.unit for one in block
        )
        if column.role in SPACINGS and again and block[-1].role not in SPACINGS:
            blocks.append([])
        blocks[-1].append(column)
    for block in blocks[1:]:
        if not any(column.role in ("ab2", "ab", "a") for column in block):
            block[:0] = [column for column in blocks[0] if column.role in ("ab2", "ab")]
    return blocks


def _settled(columns: list[Column]) -> list[Column]:
    """With "Res" taken as whichever of resistance and resistivity no other column is."""
    columns = _known_by_units(_without_self_potential(columns))
    roles = {column.role for column in columns}
    for column in columns:
        if column.role == "res" and not roles & {"r", "rhoa"}:
            raise InputError(
                f"column {column.label} may hold resistances or apparent resistivities. "
                f"Say which: --column {column.index + 1}=r or --column {column.index + 1}=rhoa."
            )
    other = "rhoa" if "rhoa" not in roles else "" if "r" in roles else "r"
    return [replace(column, role=other) if column.role == "res" else column for column in columns]


def _without_self_potential(columns: list[Column]) -> list[Column]:
    """Beside another ρa, "PS" is the self-potential, and no second sounding."""
    if all(column.heading.name == "ps" for column in columns if column.role == "rhoa"):
        return columns
    return [replace(c, role="sp") if c.heading.name == "ps" else c for c in columns]


def _known_by_units(columns: list[Column]) -> list[Column]:
    """Under any name, the only column in mV is the voltage, if no column is called so."""
    for role, scale in (("v", 1e-3), ("i", 1e-3), ("rhoa", 1)):
        units = [c.heading.unit or unit_of(c.heading.text) for c in columns]
        fits = [
            c for c, unit in zip(columns, units, strict=True) if unit == Unit(KINDS[role], scale)
        ]
        if len(fits) == 1 and not fits[0].role and all(c.role != role for c in columns):
            heading = replace(fits[0].heading, unit=Unit(KINDS[role], scale))
            known = replace(fits[0], role=role, heading=heading)
            columns = [known if column is fits[0] else column for column in columns]
    return columns


def _side_by_side(table: Table, block: list[Column]) -> Iterator[Group]:
    def having(role: str) -> list[Column]:
        found = [column for column in block if column.role == role]
        return [column for column in found if not _DERIVED.search(column.heading.name)] or found

    values = {role: having(role) for role in VALUES}
    notes: tuple[str, ...] = ()
    named = [
        column
        for column in block
        if not column.role
        and any(is_number(row.cell(column.index)) for row in table.rows)
        and (
            _SOUNDING_NAME.fullmatch(column.heading.name)
            or (column.heading.text and len(values["rhoa"]) == 1 and values["rhoa"][0].group)
        )
    ]
    measured = values["r"] or (values["v"] and values["i"])
    # One heading "ρa" may span several columns, with the soundings' names in the row under it.
    spanning = len(values["rhoa"]) == 1 and _SOUNDING_NAME.fullmatch(
        values["rhoa"][0].group.lower()
    )
    if named and not measured and (spanning or not values["rhoa"]):
        values["rhoa"] += [replace(column, role="rhoa") for column in named]
        notes = ("The column is taken as apparent resistivity in Ω·m.",) * (not spanning)
    lead = values["rhoa"] or values["r"] or (values["v"] if values["i"] else [])
    if not lead:
        raise _no_values(table, block)
    shared = {column.role: column for column in reversed(block) if column.role not in VALUES}
    for place, leader in enumerate(lead):
        columns = dict(shared)
        for role in (*VALUES, "k"):
            found = values.get(role) or having(role)
            if len(found) == len(lead):
                columns[role] = found[place]
            elif (role == "i" and len(found) == 1 and len(values["v"]) == len(lead)) or (
                len(lead) == 1 and len({column.heading.name for column in found}) == 1
            ):
                columns[role] = found[0]
        own = [columns[role] for role in VALUES if role in columns]
        beside = sorted(own, key=lambda column: column.index) if len(lead) > 1 else block
        label = next((column.group for column in beside if column.group), "")
        if len(lead) > 1 or leader.index in {column.index for column in named}:
            headed = len({column.heading.text for column in lead}) == len(lead)
            label = leader.heading.text if headed and not (spanning and leader.group) else label
        elif len(block) == len(table.columns):
            label = ""
        _check_units(columns)
        yield Group(columns, label, notes)


def _check_units(columns: dict[str, Column]) -> None:
    for role in ("ab2", "ab", "mn2", "mn", "r", "v", "i"):
        if column := columns.get(role):
            unit, aside = column.heading.unit, column.heading.aside
            if (unit and unit.kind != KINDS[role]) or re.fullmatch(r"[a-zA-Z]{2,6}", aside):
                raise InputError(
                    f"column {column.label}: its unit is no {KINDS[role]} that we know. "
                    "Correct the heading."
                )


def _no_values(table: Table, columns: list[Column]) -> InputError:
    unknown = [column for column in columns if not column.role and column.heading.text]
    names = ", ".join(column.label for column in unknown[:8])
    number = unknown[0].index + 1 if unknown else len(columns)
    return InputError(
        f"no column of apparent resistivity, of resistance, or of both voltage and current above "
        f"{table.sheet.place(table.rows[0])}. {f'Unknown are {names}. ' if names else ''}"
        f"Name one, as in --column {number}=rhoa (or r, v, i)."
    )
