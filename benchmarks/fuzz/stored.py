"""The store's own formats. Inputs are tried as they are, and again with their checksums mended."""

import struct
import zlib

import numpy as np

from acquisition.events import event_types
from acquisition.state.log import Note
from acquisition.state.shots import Correct, SetShotStatus, ShotStatus
from acquisition.store.journal import Journal
from acquisition.store.spool import append_to_spool, read_spool
from benchmarks.fuzz import Target
from processing.blocks import SampleBlock
from processing.corrections import MoveSource
from processing.record import Position

event_types()


def read_journal(data, scratch):
    bodies = (line.rpartition(b',"crc"')[0] for line in data.split(b"\n"))
    mended = b"".join(b'%s,"crc":"%08x"}\n' % (body, zlib.crc32(body)) for body in bodies)
    for content in (data, mended):
        scratch.write_bytes(content)
        for event in Journal(scratch).read_new():
            event.describe()


def journal_seeds(scratch):
    events = [
        Note(text="wind", by="observer"),
        SetShotStatus(shot_id="00001", status=ShotStatus.VOID),
        Correct(correction=MoveSource(Position(1.0, 2.0)), shot_ids=("00001",)),
    ]
    Journal(scratch).append(events)
    return [scratch.read_bytes()]


def read_frames(data, scratch):
    index_bytes = min(int.from_bytes(data[6:10], "little"), len(data[18:]))
    sizes = struct.pack("<3I", index_bytes, len(data[18:]) - index_bytes, zlib.crc32(data[18:]))
    for content in (data, data[:6] + sizes + data[18:]):
        scratch.write_bytes(content)
        read_spool(scratch)


def spool_seeds(scratch):
    scratch.write_bytes(b"")
    blocks = [SampleBlock("XX.S1..DPZ", 10**18, 250.0, np.arange(4, dtype=t)) for t in ("i4", "f4")]
    append_to_spool(scratch, blocks)
    return [scratch.read_bytes(), scratch.read_bytes() * 2]


TARGETS = {
    "journal": Target(read_journal, journal_seeds),
    "spool": Target(read_frames, spool_seeds),
}
