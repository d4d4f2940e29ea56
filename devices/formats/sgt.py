"""pyGIMLi's travel-time files: a list of points, then rows of shot, geophone and time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.formats.tables.numbers import to_number
from devices.formats.text import decode_text, read_text
from processing.arrays import Floats
from processing.errors import InputError
from processing.refraction.picks import ShotPicks, frame_of

MOST_ROWS = 2_000_000
_HEAD_BYTES = 4096
_FARTHEST_M, _HIGHEST_M, _LATEST_S = 1e8, 9000.0, 1e5
_SYNONYMS = {
    "shot": "s",
    "source": "s",
    "geophone": "g",
    "r": "g",
    "receiver": "g",
    "time": "t",
    "tt": "t",
    "error": "err",
    "distance": "x",
    "elevation": "z",
    "elev": "z",
    "height": "z",
}
_UNITS = {"ms": 1e-3, "s": 1.0}
# No ground is this slow, so such times are milliseconds.
_SLOWEST_M_S = 20.0


@dataclass(frozen=True)
class _Line:
    number: int
    words: list[str]
    comment: list[str]


def is_sgt(path: Path) -> bool:
    """By its name, or by a count alone on its first line."""
    if path.suffix.lower() == ".sgt":
        return not path.is_dir()
    try:
        with path.open("rb") as file:
            lines = [line for line in _lines(decode_text(file.read(_HEAD_BYTES))) if line.words]
    except OSError:
        return False
    return (
        len(lines) > 2 and _count(lines[0]) is not None and to_number(lines[1].words[0]) is not None
    )


def read_sgt(path: Path, notes: list[str]) -> list[ShotPicks]:
    """A shot for each point that is a source, named by that point's number."""
    lines = _lines(read_text(path))
    try:
        points_m = _points_m(*_section(lines, "points", {"x"}))
        return _shots(points_m, *_section(lines, "picks", {"s", "g"}), notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def sgt_text(shots: Sequence[ShotPicks]) -> str:
    """A line has the columns x and y, for distance and elevation; any other layout has x, y, z.

    Every pick must have a time above zero and positions. A charge stands at its depth.
    """
    charges_m = np.array([shot.source_m for shot in shots])
    points_m = np.concatenate([charges_m, *(shot.receivers_m for shot in shots)])
    frame, known = frame_of(points_m), np.isfinite(points_m[:, 2])
    along_m = frame.along_m(points_m)
    order = np.argsort(along_m[known])
    guessed_m = (
        np.interp(along_m, along_m[known][order], points_m[known, 2][order]) if known.any() else 0.0
    )
    points_m[:, 2] = np.where(known, points_m[:, 2], guessed_m)
    points_m[: len(shots), 2] -= np.nan_to_num([shot.depth_m for shot in shots])
    if frame.is_line:
        points_m = np.column_stack([along_m, points_m[:, 2]])
    # pyGIMLi itself merges points that are within a millimetre or so.
    points_m, numbers = np.unique(points_m.round(2) + 0.0, axis=0, return_inverse=True)
    sources = np.repeat(numbers[: len(shots)], [len(shot.times_s) for shot in shots])
    times_s = np.concatenate([shot.times_s for shot in shots])
    rows = zip(sources + 1, numbers[len(shots) :] + 1, times_s, strict=True)
    picks = [
        f"{source} {station} {time_s:.6f}" for source, station, time_s in rows if source != station
    ]
    return "\n".join(
        [
            f"{len(points_m)} # shot/geophone points",
            "#x y" if frame.is_line else "#x y z",
            *(" ".join(f"{value:.2f}" for value in point) for point in points_m),
            f"{len(picks)} # measurements",
            "#s g t",
            *picks,
            "",
        ]
    )


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), 1):
        data, _, comment = line.replace('"', " ").partition("#")
        # A comma is a decimal mark only where something else parts the numbers.
        parted = re.search(r"[^\s,][\s;]+[^\s,]", data)
        words = re.findall(
            r"[^\s;]+", re.sub(r",(?!\d)", " ", data) if parted else data.replace(",", " ")
        )
        if words or comment.strip():
            yield _Line(number, words, re.findall(r"[^\s;,#]+", comment.lower()))


def _count(line: _Line) -> int | None:
    found = len(line.words) == 1 and re.fullmatch(r"([0-9]{1,12})(?:[.,]0+)?", line.words[0])
    return int(found[1]) if found else None


def _section(lines: Iterator[_Line], what: str, needed: set[str]) -> tuple[list[str], list[_Line]]:
    """The columns' names, if it gives them, and its rows."""
    first = next(
        (line for line in lines if line.words and to_number(line.words[0]) is not None), None
    )
    if first is None:
        raise InputError(f"the number of {what} is missing. Is this a whole .sgt file?")
    if (count := _count(first)) is None:
        raise InputError(f"line {first.number}: expected the number of {what}, alone on its line.")
    if not 0 < count <= MOST_ROWS:
        raise InputError(f"line {first.number}: there must be 1 to {MOST_ROWS:,} {what}.")
    names, rows = list[str](), list[_Line]()
    for line in lines:
        heading = [] if rows else _heading(line.words or line.comment)
        if needed <= set(map(_bare, heading)):
            # A sentence about the columns may stand beside their names.
            names = min(names or heading, heading, key=len)
        elif line.words:
            rows.append(line)
            if len(rows) == count:
                return names, rows
    raise InputError(
        f"line {first.number} promises {count:,} {what}, but the file ends after {len(rows):,}."
    )


def _heading(words: list[str]) -> list[str]:
    """A unit in brackets belongs to the name before it."""
    names = re.sub(r" (?=[(\[])", "", " ".join(words).lower()).split()
    return [_SYNONYMS.get(_bare(name), _bare(name)) + name[len(_bare(name)) :] for name in names]


def _bare(name: str) -> str:
    return re.split(r"[/(\[]", name)[0]


def _columns(
    names: list[str], rows: list[_Line], wanted: Sequence[str], what: str
) -> dict[str, Floats]:
    bare = [_bare(name) for name in names]
    places = {name: bare.index(name) for name in wanted if name in bare}
    table = np.empty((len(rows), len(places)))
    for values, row in zip(table, rows, strict=True):
        words = [row.words[place] if place < len(row.words) else "" for place in places.values()]
        numbers = [
            np.nan if word.lower() == "nan" else to_number(word, "," if "," in word else ".")
            for word in words
        ]
        if None in numbers:
            raise InputError(
                f"line {row.number}: expected {what}: {' '.join(places)}. Check it, and the "
                "count above."
            )
        values[:] = numbers
    return dict(zip(places, table.T, strict=True))


def _points_m(names: list[str], rows: list[_Line]) -> Floats:
    columns = _columns(names or ["x", "y", "z"][: len(rows[0].words)], rows, "xyz", "a point")
    x_m, y_m, z_m = (columns.get(axis, np.zeros(len(rows))) for axis in "xyz")
    bad = (np.abs([x_m, y_m, z_m]) >= _FARTHEST_M).any(axis=0)
    if bad.any():
        raise InputError(f"line {rows[int(bad.argmax())].number}: this is no position in metres.")
    # A profile keeps its elevations in y, unless z has them; level ground may be areal too.
    if not np.nan_to_num(z_m).any() and not (len(columns) == 3 and _is_map(x_m, y_m)):
        y_m, z_m = np.zeros(len(rows)), y_m
    points_m = np.column_stack([x_m, y_m, z_m if len(columns) > 1 else np.nan * z_m])
    points_m[np.isnan(x_m + y_m)] = np.nan
    return points_m


def _is_map(x_m: Floats, y_m: Floats) -> bool:
    """Whether y is a northing, since it could be no elevation."""
    known = np.isfinite(x_m + y_m)
    x_m, y_m = x_m[known], y_m[known]
    return bool(
        known.any()
        and np.ptp(y_m) > 0
        and (
            len(np.unique(x_m)) < 0.7 * len(x_m)
            or np.ptp(y_m) > 0.6 * np.ptp(x_m)
            or np.abs(y_m).max() > _HIGHEST_M
        )
    )


def _shots(
    points_m: Floats, names: list[str], rows: list[_Line], notes: list[str]
) -> list[ShotPicks]:
    names = names or ["s", "g", "t", "err"][: max(len(rows[0].words), 3)]
    columns = _columns(names, rows, ("s", "g", "t", "err", "valid"), "a pick")
    if "t" not in columns:
        raise InputError("the picks have no column t of times.")
    ends = np.array([columns["s"], columns["g"]])
    if ends.min() == 0 and ends.max() < len(points_m):
        notes.append("The file counts its points from 0.")
        ends += 1
    wrong = ~((ends >= 1) & (ends <= len(points_m)) & (ends == ends.round())).all(axis=0)
    if wrong.any():
        raise InputError(
            f"line {rows[int(wrong.argmax())].number}: s and g must be points 1 to {len(points_m)}."
        )
    sources, stations = ends.astype(int) - 1
    offsets_m = np.hypot(*(points_m[sources] - points_m[stations])[:, :2].T)
    if unplaced := int(np.isnan(offsets_m).sum()):
        notes.append(f"Picks at points without a position can't be modelled: {unplaced}.")
    unit = next((_UNITS.get(n[2:].strip(")]")) for n in names if re.match(r"t[/(\[]", n)), None)
    times_s = columns["t"] * (unit or 1.0)
    usable = (times_s > 0) & (times_s < _LATEST_S) & (columns.get("valid", 1) != 0)
    away = usable & (offsets_m > 0)
    if not unit and away.any() and np.median(offsets_m[away] / times_s[away]) < _SLOWEST_M_S:
        notes.append("The times are too long for seconds, and were taken as milliseconds.")
        times_s = times_s / 1e3
    if left_out := int((~usable & (offsets_m > 0)).sum()):
        notes.append(f"Picks that are marked invalid or not above zero were left out: {left_out}.")
    errors = columns.get("err", np.zeros(len(rows)))
    confidence = np.ones(len(rows))
    if (errors > 0).all() and np.isfinite(errors).all():
        confidence = np.clip(np.median(errors) / errors, 0.5, 1)
    order = np.argsort(sources, kind="stable")
    return [
        ShotPicks(
            str(sources[own[0]] + 1),
            points_m[sources[own[0]]],
            points_m[stations[own]],
            np.where(usable[own], times_s[own], np.nan),
            confidence[own],
            (stations[own] + 1).astype(str),
            stations[own] + 1,
        )
        for own in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1)
    ]
