"""SEG-2 files written from the standard's description, without any code of the reader."""

import struct

import numpy as np

_CODES = {"int16": 1, "int32": 2, "float32": 4, "float64": 5}


def _strings(fields, order):
    block = b""
    for keyword, value in fields.items():
        text = f"{keyword} {value}".encode() + b"\0"
        block += struct.pack(f"{order}H", len(text) + 2) + text
    block += b"\0\0"
    return block + bytes(-len(block) % 4)


def seg2_bytes(rows, trace_fields=None, file_fields=None, order="<"):
    """`trace_fields` is a dict for every trace, or a function of the row that returns one."""
    blocks = []
    for row, samples in enumerate(rows):
        own = trace_fields(row) if callable(trace_fields) else trace_fields or {}
        text = _strings({"SAMPLE_INTERVAL": 0.001} | own, order)
        data = samples.astype(samples.dtype.newbyteorder(order)).tobytes()
        code = _CODES[samples.dtype.name]
        fixed = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(text), len(data), len(samples), code)
        blocks.append(fixed.ljust(32, b"\0") + text + data)
    count = len(blocks)
    fixed = struct.pack(f"{order}HHHHBBBBBB", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    text = _strings(file_fields or {}, order)
    starts = np.cumsum([32 + 4 * count + len(text), *map(len, blocks)])[:-1]
    return (
        fixed.ljust(32, b"\0") + struct.pack(f"{order}{count}I", *starts) + text + b"".join(blocks)
    )


def write_shot(path, record, number=1):
    """The vertical traces of a simulated record, as a seismograph would save them."""
    rows = np.flatnonzero(record.vertical)

    def fields(index):
        return {
            "SAMPLE_INTERVAL": record.dt_s,
            "DELAY": record.delay_s,
            "SHOT_SEQUENCE_NUMBER": number,
            "RECEIVER_LOCATION": record.traces[rows[index]].position.x_m,
            "SOURCE_LOCATION": record.source.position.x_m,
        }

    path.write_bytes(seg2_bytes(record.samples[rows], fields))
    return path
