"""A set of SPS files as one survey, with its cross-references checked."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from devices.formats.point_names import point_name
from devices.formats.sps.cards import Peg, Place, Point, Relation, Unreadable
from devices.formats.sps.receivers import Receivers, RelationError, channels_of, line_text
from processing.record import Position, Source
from processing.spreads import ChannelRun, PlaceSpreads, Spread

_FAR_FROM_ORIGIN_M = 100_000.0


@dataclass(frozen=True)
class Problem:
    code: str
    is_error: bool
    """Geometry would be wrong or missing; anything else is only unusual."""
    place: Place
    cause: str
    record: int | None = None

    @property
    def message(self) -> str:
        record = "" if self.record is None else f"record {self.record}: "
        return f"{self.place}: {record}{self.cause}."


@dataclass(frozen=True)
class SpsSurvey:
    files: tuple[str, ...]
    geometry: PlaceSpreads
    relations: int
    problems: tuple[Problem, ...]


def cross_reference(
    cards: Sequence[Point | Relation | Unreadable], files: tuple[str, ...]
) -> SpsSurvey:
    problems = [
        Problem("unreadable", True, c.place, c.cause) for c in cards if isinstance(c, Unreadable)
    ]
    points = _without_zeros([card for card in cards if isinstance(card, Point)])
    sources = _by_peg([point for point in points if point.is_source], problems)
    stations = _by_peg([point for point in points if not point.is_source], problems)
    records: dict[tuple[int, Peg], dict[Relation, Relation]] = {}
    for card in cards:
        if isinstance(card, Relation):
            same = replace(card, place=Place("", 0))
            records.setdefault((card.record, card.source), {}).setdefault(same, card)
    receivers = Receivers(stations)
    source_rows = {peg: row for row, peg in enumerate(sources)}
    spreads: dict[int, tuple[Spread, ...]] = {}
    for (number, source), distinct in records.items():
        relations = list(distinct.values())
        place = relations[0].place
        if number in spreads:
            cause = f"its number is used again, for source {_peg_text(source)}"
            problems.append(Problem("record_twice", True, place, cause, number))
        if sources and source not in sources:
            cause = f"source {_peg_text(source)} is not listed"
            problems.append(Problem("no_source", True, place, cause, number))
        spread = Spread(source_rows.get(source), _runs(relations, receivers, problems))
        spreads[number] = (*spreads.get(number, ())[-8:], spread)
    if records:
        problems += _absences(records, sources, stations)
    shot_points, names = list(sources.values()), _names(list(sources))
    geometry = PlaceSpreads(
        digest="",
        stations=tuple(_names(receivers.pegs)),
        positions=tuple(stations[peg].position for peg in receivers.pegs),
        sources=tuple(
            Source(name, point.position, point.depth_m, uphole_s=point.uphole_s)
            for name, point in zip(names, shot_points, strict=True)
        ),
        spreads=spreads,
    )
    digest = hashlib.sha256(repr(vars(geometry)).encode(errors="replace")).hexdigest()
    problems.sort(
        key=lambda problem: (not problem.is_error, problem.place.file, problem.place.line)
    )
    count = sum(map(len, records.values()))
    return SpsSurvey(files, replace(geometry, digest=digest), count, tuple(problems))


def _peg_text(peg: Peg) -> str:
    index = f", index {peg.use}," if peg.use > 1 else ""
    return f"{peg.point:.10g} of line {line_text(peg.line)}{index}".rstrip(",")


def _names(pegs: list[Peg]) -> list[str]:
    """A line's name is left out if it is text, and the only one."""
    alone = len({peg.line for peg in pegs}) == 1 and isinstance(pegs[0].line, str)
    return [point_name("" if alone else peg.line, peg.point) for peg in pegs]


def _without_zeros(points: list[Point]) -> list[Point]:
    """0, 0 is a real place only on a local grid."""

    def distance_m(position: Position | None) -> float:
        return max(abs(position.x_m), abs(position.y_m)) if position else 0.0

    others_m = [d for point in points if (d := distance_m(point.position))]
    if others_m and min(others_m) < _FAR_FROM_ORIGIN_M:
        return points
    return [p if distance_m(p.position) else replace(p, position=None) for p in points]


def _by_peg(points: list[Point], problems: list[Problem]) -> dict[Peg, Point]:
    found: dict[Peg, Point] = {}
    for point in points:
        first = found.setdefault(point.peg, point)
        if first.position != point.position:
            cause = f"point {_peg_text(point.peg)} has another position at {first.place}"
            problems.append(Problem("point_twice", True, point.place, cause))
    if unplaced := [point for point in found.values() if point.position is None]:
        cause = f"point {_peg_text(unplaced[0].peg)} has no position{_more(unplaced)}"
        problems.append(Problem("no_position", False, unplaced[0].place, cause))
    return found


def _more(found: Sequence[object]) -> str:
    return f" (and {len(found) - 1:,} more)" if len(found) > 1 else ""


def _runs(
    relations: list[Relation], receivers: Receivers, problems: list[Problem]
) -> tuple[ChannelRun, ...]:
    """One record's. Relations that contradict each other place nothing."""
    doubtful = set()
    for earlier, later, channel in _overlaps(relations):
        cause = f"channel {channel} is also given a receiver at {earlier.place}"
        problems.append(Problem("channel_twice", True, later.place, cause, later.record))
        doubtful |= {earlier, later}
    runs = []
    for relation in relations:
        try:
            own = receivers.runs_of(relation) if receivers.pegs else []
        except RelationError as error:
            problems.append(Problem(error.code, True, relation.place, str(error), relation.record))
            own = error.runs
        runs += [] if relation in doubtful else own
    if not doubtful and all(relation.channel_step == 1 for relation in relations):
        for before, after in pairwise(sorted(relations, key=lambda r: r.first_channel)):
            if after.first_channel > before.last_channel + 1:
                gap = f"{before.last_channel + 1}-{after.first_channel - 1}"
                cause = f"channels {gap} have no receiver"
                problems.append(Problem("channel_gap", False, after.place, cause, after.record))
    return tuple(runs)


def _overlaps(relations: list[Relation]) -> Iterator[tuple[Relation, Relation, int]]:
    """Channels are the bits of an integer, so that a long spread costs little."""
    taken = 0
    masks: list[tuple[Relation, int]] = []
    for relation in relations:
        try:
            count, parts = channels_of(relation)
        except RelationError:
            continue
        step = relation.channel_step
        mask = ((1 << count * step) - 1) // ((1 << step) - 1) * ((1 << parts) - 1)
        if shared := taken >> relation.first_channel & mask:
            channel = relation.first_channel + (shared & -shared).bit_length() - 1
            for earlier, own in masks:
                if (at := channel - earlier.first_channel) >= 0 and own >> at & 1:
                    yield earlier, relation, channel
                    break
        if mask & ~shared:
            masks.append((relation, mask))
        taken |= mask << relation.first_channel


def _absences(
    records: dict[tuple[int, Peg], dict[Relation, Relation]],
    sources: dict[Peg, Point],
    stations: dict[Peg, Point],
) -> Iterator[Problem]:
    place = next(iter(next(iter(records.values())).values())).place
    for points, code, kind in ((sources, "no_source", "S"), (stations, "no_receiver", "R")):
        if not points:
            yield Problem(code, True, place, f"the relations need an {kind} file; give it too")
    shot = {source for _, source in records}
    if unused := [point for peg, point in sources.items() if peg not in shot]:
        cause = f"source {_peg_text(unused[0].peg)} is in no relation{_more(unused)}"
        yield Problem("unused_source", False, unused[0].place, cause)
