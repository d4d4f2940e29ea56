"""Which receivers a relation's channels stand on."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from devices.formats.sps.cards import Peg, Relation
from processing.spreads import ChannelRun

_MOST_SENSORS = 4


class RelationError(Exception):
    def __init__(self, code: str, cause: str, runs: Iterable[ChannelRun] = ()) -> None:
        super().__init__(cause)
        self.code, self.runs = code, list(runs)
        """The runs are those channels that can be placed all the same."""


def line_text(line: float | str) -> str:
    return line if isinstance(line, str) else f"{line:.10g}"


class Receivers:
    """In the order of line, index and point, so that a relation's are neighbours."""

    def __init__(self, pegs: Iterable[Peg]) -> None:
        self.pegs = sorted(pegs, key=lambda peg: (line_text(peg.line), peg.use, peg.point))
        self._lines: dict[tuple[float | str, int], tuple[int, list[float]]] = {}
        for index, peg in enumerate(self.pegs):
            self._lines.setdefault((peg.line, peg.use), (index, []))[1].append(peg.point)

    def runs_of(self, relation: Relation) -> list[ChannelRun]:
        (line, first, use), last = relation.first_receiver, relation.last_point
        count, parts = channels_of(relation)
        start, points = self._lines.get((line, use), (0, []))
        low, high = bisect_left(points, min(first, last)), bisect_right(points, max(first, last))
        named = f"of line {line_text(line)}" + (f", index {use}," if use > 1 else "")

        def run(step: int, length: int, station: int, stride: int) -> list[ChannelRun]:
            channel = relation.first_channel + step * relation.channel_step
            return [
                ChannelRun(channel + part, relation.channel_step, length, start + station, stride)
                for part in range(parts)
            ]

        if first == last and high > low and count <= _MOST_SENSORS:
            return run(0, count, low, 0)
        if high == low:
            span = f"{first:.10g} to {last:.10g}"
            raise RelationError("no_receiver", f"no receiver from {span} {named} is listed")
        if high - low == count and {points[low], points[high - 1]} == {first, last}:
            return run(0, count, low, 1) if first < last else run(0, count, high - 1, -1)
        # Not every listed receiver is live, or some aren't listed: go by even steps.
        step = (last - first) / max(count - 1, 1)
        steps = {}
        for index in range(low, high) if step and count > 1 else ():
            exact = (points[index] - first) / step
            if abs(exact - round(exact)) < 1e-6:
                steps[round(exact)] = index
        runs = [part for at, index in steps.items() for part in run(at, 1, index, 0)]
        if len(steps) == count:
            return runs
        if len(steps) == high - low and abs(step) >= 1 and step % 1 == 0:
            missing = first + step * next(at for at in range(count) if at not in steps)
            others = count - len(steps) - 1
            more = f", nor are {others:,} more" if others else ""
            cause = f"receiver {missing:.10g} {named} is not listed{more}"
            raise RelationError("no_receiver", cause, runs)
        raise RelationError(
            "channel_count",
            f"channels {relation.first_channel}-{relation.last_channel} need {count:,} receivers, "
            f"but {first:.10g} to {last:.10g} {named} are {high - low:,}",
        )


def channels_of(relation: Relation) -> tuple[int, int]:
    """The number of receivers, and of channels on each.

    Channels 1 to 36 in steps of 3 are twelve three-component stations; 1 to 34 are one component.
    """
    steps, rest = divmod(relation.last_channel - relation.first_channel, relation.channel_step)
    if steps < 0 or not relation.first_channel or rest not in (0, relation.channel_step - 1):
        raise RelationError(
            "channel_count",
            f"channels can't run from {relation.first_channel} to {relation.last_channel} "
            f"in steps of {relation.channel_step}",
        )
    return steps + 1, rest + 1
