"""Excel workbooks, xls and xlsx."""

import io
import re
import zipfile
from typing import Any

from devices.formats.tables.sheets import MAX_TABLE_BYTES, Cell, Row, Sheet, check_size
from processing.errors import InputError

MAX_UNPACKED_BYTES = 4 * MAX_TABLE_BYTES
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>"""
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def split_workbook(data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_archive(data)
        sheets, count = [], 0
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            for name in book.sheet_names:
                sheet = book.get_sheet_by_name(name)
                rows, columns = (index + 1 for index in sheet.end or (0, 0))
                count += rows * columns
                check_size(rows, columns, count)
                sheets.append(Sheet(_rows(sheet.to_python(skip_empty_area=False)), name))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The library's panics are no `Exception`.
        raise InputError(
            f"the workbook is damaged or locked ({str(error)[:80]}). Save it again, or as CSV."
        ) from error
    return sheets


def _check_archive(data: bytes) -> None:
    """The library fills the whole rectangle up to the last cell, so that is measured first."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this archive is no xlsx workbook. Save the table as xlsx or CSV.")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks past the limit of {MAX_UNPACKED_BYTES:,} bytes."
            )
        for name in archive.namelist():
            rows = columns = 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters = enumerate(cell[1][:8].upper()[::-1])
                columns = max(columns, sum((code - 64) * 26**place for place, code in letters))
                rows = max(rows, int(cell[2]))
                check_size(rows, columns, rows * columns)


def _rows(grid: list[list[Any]]) -> tuple[Row, ...]:
    rows = []
    for number, values in enumerate(grid, 1):
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            comment = str(cells[0]).startswith(("#", "//"))
            rows.append(Row(number, tuple(cells), comment=comment))
    return tuple(rows)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return " ".join(str(value).split())
