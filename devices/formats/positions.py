"""Tables of stations or shot points: a name, then x, and perhaps y and z."""

from pathlib import Path

from devices.formats.text import read_text
from processing.errors import InputError
from processing.record import Position


def read_positions(path: Path) -> dict[str, Position]:
    positions = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if words := line.replace(",", " ").split():
            try:
                positions[words[0]] = Position(*map(float, words[1:4]))
            except (ValueError, TypeError) as error:
                raise InputError(f"{path}, line {number}: expected a name, x, y and z.") from error
    return positions
