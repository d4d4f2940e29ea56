"""The one reader of tables that people type or instruments export, as text or workbooks.

`read_sheets` gives rows of cells, `find_tables` finds the headers among them by a vocabulary, and
`Table.numbers` reads a column in SI units.
"""

from pathlib import Path

from devices.formats.tables.delimited import split_text
from devices.formats.tables.sheets import MAX_TABLE_BYTES, Sheet
from devices.formats.tables.workbooks import is_workbook, split_workbook
from devices.formats.text import decode_text, read_limited
from processing.errors import InputError


def read_sheets(path: Path) -> list[Sheet]:
    """A workbook's sheets, or a text file as one sheet. The kind is known by content."""
    data = read_limited(path, MAX_TABLE_BYTES)
    try:
        return split_sheets(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def split_sheets(data: bytes) -> list[Sheet]:
    sheets = split_workbook(data) if is_workbook(data) else [split_text(decode_text(data))]
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the file is empty.")
    return [sheet for sheet in sheets if sheet.rows]
