"""SEG-D, revisions 1 to 2.1, demultiplexed: shot records, and nodes' receiver gathers."""

from collections.abc import Iterator
from pathlib import Path

from devices.formats.records import RecordFormat
from devices.formats.records.segd.gathers import pieces, read_piece, record_of
from devices.formats.records.segd.headers import LABEL, is_general_header
from devices.formats.records.segd.layout import layouts
from processing.record import Record


def _recognises(head: bytes, _size: int) -> bool:
    return bool(LABEL.match(head)) or is_general_header(head)


def _read(path: Path) -> Iterator[Record]:
    with path.open("rb") as file:
        for layout in layouts(file, path.stat().st_size):
            for piece in pieces(layout):
                yield record_of(read_piece(file, piece), piece)


FORMAT = RecordFormat("SEG-D", _recognises, _read, rank=5)
