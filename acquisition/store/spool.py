"""The spool: the open segment's samples, appended as they come, until the segment is stored.

A frame is a signature, the format version, two lengths, a CRC-32, a JSON index of blocks, and their
samples. A crash can only tear the last frame.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt, TypeAdapter

from acquisition.store import FORMAT_VERSION
from acquisition.store.durable import sync_folder
from acquisition.store.hdf5 import require_known_version
from processing.block_tables import Batch, as_tables
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.times import TimeQuality

_SIGNATURE = b"DHSP"
_HEADER = struct.Struct("<4sHIII")
_Rate = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Type = Annotated[str, Field(pattern=r"^[<>|][iuf][1248]$")]
_Group = tuple[_Rate, TimeQuality, _Type, list[str], list[int], list[NonNegativeInt]]
_INDEX = TypeAdapter(list[_Group])


def append_to_spool(path: Path, batches: Sequence[Batch]) -> None:
    tables = as_tables(batches)
    groups = [
        (
            *one.kind[:2],
            one.kind.dtype.str,
            one.streams,
            one.starts_ns.tolist(),
            one.counts.tolist(),
        )
        for one in tables
    ]
    index = json.dumps(groups, separators=(",", ":")).encode()
    samples = b"".join([table.samples.view(np.uint8).data for table in tables])
    checksum = zlib.crc32(samples, zlib.crc32(index))
    path.parent.mkdir(exist_ok=True)
    with path.open("ab") as file:
        is_new = file.tell() == 0
        file.write(_HEADER.pack(_SIGNATURE, FORMAT_VERSION, len(index), len(samples), checksum))
        file.writelines((index, samples))
        file.flush()
        os.fsync(file.fileno())
    if is_new:
        sync_folder(path.parent)
        sync_folder(path.parent.parent)


def read_spool(path: Path) -> list[SampleBlock]:
    """Every whole frame, those after a torn one too: a full disk may have had room again."""
    data = path.read_bytes()
    blocks: list[SampleBlock] = []
    start = 0
    while 0 <= (start := data.find(_SIGNATURE, start)) <= len(data) - _HEADER.size:
        _, version, index_bytes, sample_bytes, checksum = _HEADER.unpack_from(data, start)
        body = memoryview(data)[start + _HEADER.size :][: index_bytes + sample_bytes]
        if not index_bytes or zlib.crc32(body) != checksum:
            start += 1
            continue
        require_known_version(version, path)
        try:
            blocks += _blocks_of(body, index_bytes)
        except (ValueError, TypeError, ArithmeticError):
            raise InputError(f"{path}: the file is damaged. Restore it from a copy.") from None
        start += _HEADER.size + len(body)
    return blocks


def _blocks_of(body: memoryview, at: int) -> Iterator[SampleBlock]:
    groups = _INDEX.validate_json(bytes(body[:at]))
    for rate_hz, quality, dtype, streams, starts_ns, counts in groups:
        for stream, start_ns, count in zip(streams, starts_ns, counts, strict=True):
            samples = np.frombuffer(body, dtype, count, at)
            yield SampleBlock(stream, start_ns, rate_hz, samples, quality)
            at += samples.nbytes
