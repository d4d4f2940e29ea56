"""A survey file's stations and shot points, from SPS files or from tables."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from acquisition.plan.reading import PlanFile, parse_plan
from acquisition.plan.writing import to_toml
from processing.record import Position, Source
from processing.spreads import PlaceSpreads

_HEAD = """\
# A Doghouse survey file, made by `doghouse plan`. Add the instruments and sensors:
# `doghouse init` writes a file that explains every key, and `doghouse check` validates this one.

"""


def layout_of(geometry: PlaceSpreads) -> tuple[dict[str, Position | None], list[Source]]:
    """Of a point that was moved or shot again, the plan takes the last position."""
    stations = dict(zip(geometry.stations, geometry.positions, strict=True))
    return stations, list({source.point: source for source in geometry.sources}.values())


def plan_of(stations: Mapping[str, Position | None], sources: Iterable[Source]) -> PlanFile:
    document = {
        "stations": [_entry(name, position) for name, position in stations.items()],
        "shot_points": [
            _entry(source.point, source.position) | {"depth_m": source.depth_m}
            for source in sources
        ],
    }
    return parse_plan(_HEAD + to_toml(document))


def _entry(name: str | None, position: Position | None) -> dict[str, Any]:
    metres = asdict(position) if position else {}
    return {"name": name} | {key: value and round(value, 3) for key, value in metres.items()}
