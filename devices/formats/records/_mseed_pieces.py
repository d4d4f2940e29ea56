"""A miniSEED file as pieces that are read when needed, so that it may be larger than memory."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from devices import mseed
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.times import SECOND_NS

VOLUME_HEADER = re.compile(rb"[0-9]{6}V [0-9 ]{7}")
DATA_HEADER = re.compile(rb"MS\x03|[0-9]{6}[DRQM][ \0]")
PIECE_BYTES = 1 << 18
KEPT_FILE_BYTES = 32_000_000
"""A smaller file is decoded only once."""
_VOLUME_BYTES = 1 << 26


@dataclass(eq=False, slots=True)
class Piece:
    """Successive records that cover one span of time."""

    path: Path
    first_byte: int
    end_byte: int
    start_ns: int
    end_ns: int
    sample_ns: float
    samples: int = 0
    kept: list[SampleBlock] = field(default_factory=list)

    def blocks(self) -> list[SampleBlock]:
        if self.kept:
            return self.kept
        try:
            with self.path.open("rb") as file:
                file.seek(self.first_byte)
                data = file.read(self.end_byte - self.first_byte)
        except OSError as error:
            raise InputError(f"{self.path}: can't be read: {error.strerror}.") from error
        return list(mseed.read_blocks(data, lambda _: None))

    def takes(self, end_byte: int, block: SampleBlock) -> bool:
        return (
            end_byte - self.first_byte <= PIECE_BYTES
            and block.start_ns <= self.end_ns + SECOND_NS / block.rate_hz
            and block.end_ns >= self.start_ns - self.sample_ns
        )


def pieces_of(
    path: Path, on_damage: Callable[[str], object], *, keep: bool
) -> tuple[list[Piece], dict[str, float]]:
    """And each stream's first rate, in the order in which they appear."""
    pieces: list[Piece] = []
    rates_hz: dict[str, float] = {}
    keep = keep and path.stat().st_size <= KEPT_FILE_BYTES
    with path.open("rb") as file:
        # A full SEED volume begins with headers that describe its stations.
        first = VOLUME_HEADER.match(file.read(16)) and DATA_HEADER.search(file.read(_VOLUME_BYTES))
        file.seek(16 + first.start() if first else 0)
        for first_byte, end_byte, block in mseed.scan_records(file, on_damage):
            rates_hz.setdefault(block.stream, block.rate_hz)
            if not (pieces and pieces[-1].takes(end_byte, block)):
                sample_ns = SECOND_NS / block.rate_hz
                pieces.append(Piece(path, first_byte, end_byte, *block.span_ns, sample_ns))
            piece = pieces[-1]
            piece.end_byte = end_byte
            piece.start_ns = min(piece.start_ns, block.start_ns)
            piece.end_ns = max(piece.end_ns, block.end_ns)
            piece.samples += len(block.samples)
            piece.kept += [block] * keep
    return pieces, rates_hz
