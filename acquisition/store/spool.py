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

import numpy as np

from acquisition.store import FORMAT_VERSION
from acquisition.store.durable import sync_folder
from acquisition.store.hdf5 import require_known_version
from processing.block_tables import Batch, as_tables
from processing.blocks import SampleBlock
from processing.errors import InputError
from processing.times import TimeQuality

_SIGNATURE = b"DHSP"
_HEADER = struct.Struct("<4sHIII")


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
        except (ValueError, TypeError, ArithmeticError, RecursionError, SyntaxError):
            raise InputError(f"{path}: the file is damaged. Restore it from a copy.") from None
        start += _HEADER.size + len(body)
    return blocks


def _blocks_of(body: memoryview, at: int) -> Iterator[SampleBlock]:
    for rate_hz, quality, dtype, *columns in json.loads(bytes(body[:at])):
        for stream, start_ns, count in zip(*columns, strict=True):
            samples = np.frombuffer(body, dtype, count, at)
            yield SampleBlock(stream, start_ns, rate_hz, samples, TimeQuality(quality))
            at += samples.nbytes
