"""A header and the rows under it."""

import re
from dataclasses import dataclass
from functools import cached_property

from devices.formats.tables.headings import Heading
from devices.formats.tables.numbers import decimal_marks, doubtful_mark, is_blank, to_number
from devices.formats.tables.sheets import Cell, Row, Sheet
from devices.formats.tables.units import Kind, Unit, unit_of
from processing.errors import InputError

_WITH_UNIT = re.compile(r"(.{0,40}\d) ?(\D{1,12})")
_EVIDENCE_ROWS = 500


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    role: str = ""
    """What the vocabulary makes of it; empty if nothing."""
    group: str = ""
    """What a second header row calls it, as where soundings stand side by side."""

    @property
    def label(self) -> str:
        return f"'{self.heading.text[:40]}'" if self.heading.text else f"{self.index + 1}"


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    above: tuple[Row, ...] = ()
    """The titles and comments before the header."""
    decimal_mark: str | None = None
    """If the user gave it."""

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def numbers(self, column: Column, kind: Kind | None = None) -> list[float | None]:
        """The column in SI units, with None where a cell holds no number.

        The unit is the cell's own, or the heading's, or that in a column of units, or else SI.
        """
        cells, scales = [], []
        beside = None if column.heading.unit else self.unit_column(column, kind)
        for row in self.rows:
            cell, unit = _without_unit(row.cell(column.index), kind)
            if not unit and beside is not None:
                unit = unit_of(str(row.cell(beside)))
                cell = cell if unit and unit.kind == kind else ""
            unit = unit or column.heading.unit
            cells.append(cell)
            scales.append(unit.scale if unit and unit.kind == kind else 1.0)
        mark = self._mark(column, cells)
        values = (to_number(cell, mark) for cell in cells)
        return [
            value if value is None or scale == 1 else to_number(float(f"{value * scale:.15g}"))
            for value, scale in zip(values, scales, strict=True)
        ]

    def has_unit(self, column: Column, kind: Kind) -> bool:
        if column.heading.unit or self.unit_column(column, kind) is not None:
            return True
        cells = [cell for row in self.rows if not is_blank(cell := row.cell(column.index))]
        return all(_without_unit(cell, kind)[1] for cell in cells)

    def unit_column(self, column: Column, kind: Kind | None) -> int | None:
        """The nearest column that holds units of this kind; one to the right for choice."""
        found = [index for index, held in self._unit_columns.items() if held == kind]
        return min(found, key=lambda i: (i < column.index, abs(i - column.index)), default=None)

    @cached_property
    def _unit_columns(self) -> dict[int, Kind]:
        found: dict[int, Kind] = {}
        for column in self.columns:
            cells = [str(row.cell(column.index)) for row in self.rows[:20]]
            units = [unit_of(cell) for cell in cells if not is_blank(cell)]
            kinds = [unit.kind for unit in units if unit]
            if not column.role and len(set(kinds)) == 1 and 2 * len(kinds) > len(units):
                found[column.index] = kinds[0]
        return found

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows[:_EVIDENCE_ROWS] for cell in row.cells)

    def _mark(self, column: Column, cells: list[Cell]) -> str:
        """The decimal mark of numbers like 1,234: the column's own, or else the table's."""
        doubts = [
            (index, mark) for index, cell in enumerate(cells) if (mark := doubtful_mark(cell))
        ]
        if self.decimal_mark or not doubts:
            return self.decimal_mark or "."
        index, mark = doubts[0]
        marks = decimal_marks(cells) or self._marks
        if len(marks) == 1:
            return next(iter(marks))
        separator = self.sheet.separator
        among_hundreds = any(re.fullmatch(r"\d{3}", str(cell)) for cell in cells)
        if not marks and len({mark for _, mark in doubts}) == 1:
            if mark == "." and not (separator == ";" and among_hundreds):
                return mark
            if mark == "," and separator != "," and not among_hundreds:
                return mark
        raise InputError(
            f"{self.sheet.place(self.rows[index])}, column {column.label}: the mark in "
            f"{cells[index]} may part decimals or thousands. Write it without a thousands mark, "
            "or, for a sounding, give --decimal."
        )


def _without_unit(cell: Cell, kind: Kind | None) -> tuple[Cell, Unit | None]:
    if isinstance(cell, str) and not cell[-1:].isdigit() and (match := _WITH_UNIT.fullmatch(cell)):
        unit = unit_of(match[2])
        if unit and unit.kind == kind:
            return match[1], unit
    return cell, None
