"""Finding the headers among a sheet's titles, comments and units."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from devices.formats.tables.headings import Heading, readings_of, unknown_heading
from devices.formats.tables.numbers import is_blank, is_number
from devices.formats.tables.sheets import Cell, Row, Sheet, cell_text
from devices.formats.tables.table import Column, Table
from devices.formats.tables.units import Kind, unit_of
from processing.errors import InputError

MAX_TABLES = 1_000
MAX_TITLE_ROWS = 2_000
_MOST_WORDS = 5
_SUMMARY = re.compile(
    "(?:total|totale?s|summ?e?|som[am]e?|mean|average|promedio|m[eé]dia|moyenne|mittel(?:wert)?|"
    "итого|среднее|合计|平均值?):?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Vocabulary:
    """What one kind of table calls its columns."""

    recognise: Callable[[str], tuple[str, Heading] | None]
    """A heading's role."""
    is_header: Callable[[set[str]], bool]
    """Whether these roles are enough for a header."""
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """Of each role's unit."""

    def column(self, index: int, text: str, group: str = "") -> Column:
        role, heading = self.recognise(text) or ("", unknown_heading(text))
        return Column(index, heading, role, group)


def find_tables(sheet: Sheet, vocabulary: Vocabulary) -> list[Table]:
    """Each header with the rows that hold numbers, down to the next header."""
    rows, starts = sheet.rows, list[int]()
    titles = 0
    for index, row in enumerate(rows):
        titles += not (starts or row.comment)
        if titles > MAX_TITLE_ROWS:
            break
        remark = row.comment and starts and not rows[starts[-1]].comment
        if not remark and _is_header(row, vocabulary):
            starts.append(index)
    if len(starts) > MAX_TABLES:
        raise InputError(f"past the limit of {MAX_TABLES:,} tables on a sheet. Split the file.")
    tables, titles_from = [], 0
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        body = [index for index in range(start + 1, end) if _holds_numbers(rows[index])]
        if body:
            above, below = rows[titles_from:start], rows[start + 1 : body[0]]
            data = [rows[index] for index in body]
            tables.append(_table(sheet, vocabulary, above, rows[start], below, data))
            # A title such as "Sounding, 2" holds a number too, but is no full row.
            full = [index for index in body if is_number(_first(rows[index]))]
            titles_from = (full or body)[-1] + 1
    return tables


def headless_table(sheet: Sheet) -> Table:
    """All the rows that hold numbers, in columns without names."""
    rows = tuple(row for row in sheet.rows if _holds_numbers(row))
    width = max((len(row.cells) for row in rows), default=0)
    return Table(sheet, tuple(Column(index, Heading("", "")) for index in range(width)), rows)


def _first(row: Row) -> Cell:
    return next((cell for cell in row.cells if cell != ""), "")


def _holds_numbers(row: Row) -> bool:
    if row.comment or _SUMMARY.fullmatch(str(_first(row))):
        return False
    return any(
        is_number(cell) or (str(cell)[:1].isdigit() and str(cell)[-1:].isalpha())
        for cell in row.cells
    )


def _is_header(row: Row, vocabulary: Vocabulary) -> bool:
    texts = [cell_text(cell) for cell in row.cells if cell != ""]
    numbers = sum(map(is_number, row.cells[:12]))
    if len(texts) < 2 or (numbers > 1 and not vocabulary.recognise(texts[0])):
        return False
    if row.spaced:
        texts = _phrases(texts, vocabulary, 0) + texts
    return vocabulary.is_header(
        {found[0] for text in texts if (found := vocabulary.recognise(text))}
    )


def _table(
    sheet: Sheet,
    vocabulary: Vocabulary,
    above: Sequence[Row],
    header: Row,
    below: Sequence[Row],
    rows: list[Row],
) -> Table:
    rows = [_words_joined(row) if row.spaced else row for row in rows]
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    width = max([width, *(len(row.cells) for row in rows if is_number(row.cells[-1]))])
    texts = [cell_text(cell) for cell in header.cells]
    if header.spaced:
        aligned = re.split(r"\s{2,}", header.line.lstrip("#*/%!").strip())
        texts = aligned if len(aligned) == width else _phrases(texts, vocabulary, width)
        if header.line.split()[0] == "#" and len(texts) == width - 1:
            texts.insert(0, "#")
    elif sheet.separator == "\t" and _padded(texts, rows):
        texts = [text for text in texts if text]
        rows = [replace(row, cells=tuple(c for c in row.cells if c != "")) for row in rows]
    over = above[-1] if above and not above[-1].spaced and not header.spaced else Row(0, ())
    columns = [
        vocabulary.column(index, text, cell_text(over.cell(index)))
        for index, text in enumerate(texts)
    ]
    for row in below[:2]:
        columns = _with_second_row(columns, row, vocabulary)
    for row in rows if sheet.separator in (",", " ") else ():
        extra = row.cells[len(columns) :]
        if extra and all(map(is_number, row.cells[len(columns) - 1 :])):
            raise InputError(
                f"{sheet.place(row)} has {len(row.cells)} values under {len(columns)} headings. "
                "Name every column, and put numbers with a comma or a space in quotes."
            )
    return Table(sheet, tuple(columns), tuple(rows), tuple(above))


def _padded(texts: list[str], rows: list[Row]) -> bool:
    """Whether runs of tabs only line the columns up for the eye."""
    named = [index for index, text in enumerate(texts) if text]
    filled = [[index for index, cell in enumerate(row.cells) if cell != ""] for row in rows]
    return all(len(one) == len(named) for one in filled) and any(one != named for one in filled)


def _words_joined(row: Row) -> Row:
    """Words in a run are one cell, like the name of an array."""
    cells: list[Cell] = []
    after_word = False
    for cell in row.cells:
        word = not (is_number(cell) or is_blank(cell) or unit_of(str(cell)))
        word = word or (cell == "/" and after_word)
        if word and after_word and not str(cell)[:1].isdigit():
            cells[-1] = f"{cells[-1]} {cell}"
        else:
            cells.append(cell)
        after_word = word
    return replace(row, cells=tuple(cells))


def _phrases(words: list[str], vocabulary: Vocabulary, width: int) -> list[str]:
    """A header that was split at spaces, with the words of each heading together again."""
    texts: list[str] = []
    for word in words:
        if texts and word.startswith(("(", "[")):
            texts[-1] += f" {word}"
        else:
            texts.append(word)
    index = 0
    while index < len(texts) and len(texts) > width:
        for count in range(min(_MOST_WORDS, len(texts) - max(width - 1, index)), 1, -1):
            run = texts[index : index + count]
            found = vocabulary.recognise(" ".join(run))
            if found and _one_heading(run, found, vocabulary):
                texts[index : index + count] = [" ".join(run)]
                break
        index += 1
    for index in reversed(range(len(texts) - 1)):
        if 0 < width < len(texts) and not any(map(vocabulary.recognise, texts[index : index + 2])):
            texts[index : index + 2] = [" ".join(texts[index : index + 2])]
    return texts


def _one_heading(run: list[str], found: tuple[str, Heading], vocabulary: Vocabulary) -> bool:
    role, heading = found
    if heading.loose or any(word.endswith((")", "]")) for word in run[:-1]):
        return False
    if heading.unit and heading.unit.kind != vocabulary.kinds.get(role):
        return False
    alone = [one[0] for word in run if not unit_of(word) and (one := vocabulary.recognise(word))]
    if not heading.unit and all(len(word) == 1 for word in run):
        return False
    return (len(alone) < 2 or bool(heading.unit and alone[0] == role)) and not is_number(run[0])


def _with_second_row(columns: list[Column], row: Row, vocabulary: Vocabulary) -> list[Column]:
    """Take units, the rest of a heading, or the names of soundings from the row under a header."""
    texts = [cell_text(cell) for cell in row.cells]
    if row.spaced and len(texts) != len(columns):
        texts = _units_by_kind(columns, texts, vocabulary)
    elif sum(map(bool, texts)) < 2 and not any(map(unit_of, texts)):
        return columns
    result = list(columns)
    for index, text in enumerate(texts):
        if index >= len(result):
            result.append(vocabulary.column(index, ""))
        column = result[index]
        if is_blank(text) and text != "?":
            continue
        if (unit := unit_of(text)) and column.heading.text:
            whole = f"{column.heading.text} ({text.strip('()[]')})"
            renamed = vocabulary.column(index, whole, column.group)
            heading = replace(column.heading, unit=unit)
            result[index] = renamed if renamed.role else replace(column, heading=heading)
        elif not column.role and vocabulary.recognise(text):
            result[index] = vocabulary.column(index, text, column.heading.text or column.group)
        elif not column.role:
            result[index] = vocabulary.column(index, f"{column.heading.text} {text}".strip())
        else:
            unit = column.heading.unit or next((h.unit for h in readings_of(text) if h.unit), None)
            result[index] = replace(column, group=text, heading=replace(column.heading, unit=unit))
    return result


def _units_by_kind(columns: list[Column], words: list[str], vocabulary: Vocabulary) -> list[str]:
    """Where spaces hide which columns have no unit, each takes the next unit of its kind."""
    texts, used = [], 0
    kinds = [vocabulary.kinds.get(column.role) for column in columns]
    skipped = len(columns) - len(words)
    first = unit_of(words[0])
    if skipped > 0 and first and kinds[: skipped + 1] == [*[None] * skipped, first.kind]:
        return [""] * skipped + words
    units = [unit_of(word) for word in words]
    for kind in kinds:
        fits = (i for i, unit in enumerate(units) if i >= used and unit and unit.kind == kind)
        found = next(fits, None)
        texts.append("" if found is None else words[found])
        used = used if found is None else found + 1
    return texts
