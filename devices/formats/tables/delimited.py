"""Text split into cells, at whichever separator it uses."""

import csv
import re

from devices.formats.tables.numbers import is_number
from devices.formats.tables.sheets import MAX_COLUMNS, Row, Sheet, check_size
from devices.formats.tables.units import unit_of
from processing.errors import InputError

MAX_LINE_CHARACTERS = 100_000
_SEPARATORS = "\t;|, "
_SAMPLE_LINES = 200
_COMMENT = re.compile(r' *"?(?:#(?!N/A|DIV|VALUE|REF|NUM)|\*+(?!\S)|//|%|!)+')
_DECLARED = re.compile(r'"?sep=([\t;|,])', re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"[-+.\deE]*\d[\t;|, ]+[-+.\d][-+.\deE\t;|, ]*")
_WORD = re.compile(r'"[^"]{0,200}"(?!\S)|(?:[(\[][^()\[\]]{0,40}[)\]]|\S)+')
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19]")


def split_text(text: str) -> Sheet:
    if len(_CONTROLS.findall(text[:4096])) > 8:
        raise InputError("this is neither text nor a workbook. Export it as text or CSV.")
    check_size(text.count("\n") // 2, 0, 0)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    check_size(len(lines), 0, 0)
    for number, line in lines:
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"line {number} is past the limit of {MAX_LINE_CHARACTERS:,} letters.")
    declared = _DECLARED.match(lines[0][1]) if lines else None
    separator = declared[1] if declared else _separator([line for _, line in lines])
    rows, count = [], 0
    for number, line in _rejoined(lines[bool(declared) :], separator):
        if (row := _row(number, line, separator)).cells:
            rows.append(row)
            count += len(row.cells)
            check_size(len(rows), len(row.cells), count)
    return Sheet(tuple(rows), separator=separator)


def _separator(lines: list[str]) -> str:
    """The one that leaves the most numbers, and the fewest that are still run together."""
    plain = [line for line in lines if not _COMMENT.match(line)]
    sample = [line[:2_000] for line in plain[:: len(plain) // _SAMPLE_LINES + 1]]
    scores = {}
    for separator in _SEPARATORS:
        rows = [cells for line in sample if len(cells := _split(line, separator)) > 1]
        scores[separator] = sum(
            1 if _is_one_value(cell) else -bool(_RUN_TOGETHER.fullmatch(cell[:60]))
            for cells in rows
            for cell in cells[:MAX_COLUMNS]
        )
    best = max(scores.values())
    if best <= 0:
        return next((one for one in _SEPARATORS if any(one in line for line in sample)), " ")
    # Spaces also split what tabs do, and titles besides, so they have to win clearly.
    scores[" "] = int(0.6 * scores[" "])
    return max(_SEPARATORS, key=lambda one: scores[one])


def _is_one_value(cell: str) -> bool:
    number, _, unit = cell.partition(" ")
    return is_number(number) and (not unit or (unit[0].isalpha() and bool(unit_of(unit))))


def _rejoined(lines: list[tuple[int, str]], separator: str) -> list[tuple[int, str]]:
    """Lines, with those put together again that a line break within a quoted cell has parted."""
    mark = re.escape(separator)
    opens, closes = re.compile(f'(?:^|{mark})"[^"]*$'), re.compile(f'[^"]*"(?:{mark}|$)')
    joined: list[tuple[int, str]] = []
    for number, line in lines:
        last = joined[-1][1] if joined else ""
        if len(last) < 2_000 and last.count('"') % 2 and opens.search(last) and closes.match(line):
            joined[-1] = joined[-1][0], f"{last} {line}"
        else:
            joined.append((number, line))
    return joined


def _row(number: int, line: str, separator: str) -> Row:
    body = line
    if comment := _COMMENT.match(line):
        body = '"' * ('"' in comment[0]) + line[comment.end() :]
    # A header is often typed with spaces over columns that tabs divide.
    spaced = separator == " " or (separator == "\t" and separator not in body)
    cells = _split(body, " " if spaced else separator)
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, tuple(cells), line, bool(comment), spaced)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(
                csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            cells = [cell.strip().strip('"') for cell in cells]
    return [cell.strip() for cell in cells]
