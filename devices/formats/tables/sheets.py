"""Rows of cells, before anything is known of their meaning."""

from dataclasses import dataclass
from typing import TypeAlias

from processing.errors import InputError

MAX_TABLE_BYTES = 50_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000

Cell: TypeAlias = str | float
"""Text, trimmed; or a workbook's number."""


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """The line or row, from 1."""
    cells: tuple[Cell, ...]
    line: str = ""
    """As it stands in a text file."""
    comment: bool = False
    """Whether it began with a comment mark, which the cells leave out."""
    spaced: bool = False
    """Whether it was split at spaces, so that an empty cell leaves no trace."""

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(cell_text(cell) for cell in self.cells if cell != "")


@dataclass(frozen=True)
class Sheet:
    rows: tuple[Row, ...]
    """Without the empty ones."""
    name: str = ""
    """Only in a workbook."""
    separator: str = ""
    """Only in text."""

    def place(self, row: Row) -> str:
        return f"sheet '{self.name}', row {row.number}" if self.name else f"line {row.number}"


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.12g}"


def check_size(rows: int, columns: int, cells: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise InputError(
            f"the table is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells. Split it, or delete what lies outside the readings."
        )
