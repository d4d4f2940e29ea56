"""Continuous samples as HDF5 segments.

A segment is a table of unbroken runs and one long array for each sample type: a dataset for each
of thousands of channels would take seconds to build.
"""

from collections.abc import Container, Iterable
from pathlib import Path

import h5py
import numpy as np

from acquisition.store import hdf5
from processing.arrays import Samples
from processing.blocks import SampleBlock
from processing.timeline import runs_of
from processing.times import TimeQuality

_CHUNK_SAMPLES = 65_536
_FOREVER_NS = 2**63


def encode_segment(blocks: Iterable[SampleBlock]) -> memoryview:
    runs = list(runs_of(blocks))
    heads = [head for head, _, _ in runs]
    names = {dtype: dtype.name for dtype in {head.samples.dtype for head in heads}}
    types = [names[head.samples.dtype] for head in heads]
    by_type: dict[str, list[Samples]] = {name: [] for name in types}
    ends = dict.fromkeys(by_type, 0)
    firsts = []
    for name, (_, parts, count) in zip(types, runs, strict=True):
        by_type[name] += parts
        firsts.append(ends[name])
        ends[name] += count

    def fill(file: h5py.File) -> None:
        table = file.create_group("runs")
        hdf5.put_text(table, "stream", [head.stream for head in heads])
        hdf5.put_text(table, "time_quality", [head.quality for head in heads])
        hdf5.put_text(table, "type", types)
        hdf5.put(table, "start_ns", np.array([head.start_ns for head in heads], np.int64))
        hdf5.put(table, "rate_hz", np.array([head.rate_hz for head in heads], float))
        hdf5.put(table, "first", np.array(firsts, np.int64))
        hdf5.put(table, "count", np.array([count for _, _, count in runs], np.int64))
        for name, arrays in by_type.items():
            chunks = (min(ends[name], _CHUNK_SAMPLES),)
            hdf5.put(file, f"samples/{name}", np.concatenate(arrays), chunks=chunks)

    return hdf5.build(fill)


def segment_sizes(path: Path) -> list[tuple[str, int]]:
    """The stream and the number of samples of each run."""
    with hdf5.opened(path) as file:
        counts = file["runs/count"][()].tolist()
        return list(zip(hdf5.get_text(file, "runs/stream"), counts, strict=True))


def read_segment(
    path: Path,
    start_ns: int = -_FOREVER_NS,
    end_ns: int = _FOREVER_NS,
    streams: Container[str] | None = None,
) -> list[SampleBlock]:
    """The whole runs that touch a span."""
    with hdf5.opened(path) as file:
        table = file["runs"]
        texts = [hdf5.get_text(table, name) for name in ("stream", "time_quality", "type")]
        numbers = [table[name][()].tolist() for name in ("start_ns", "rate_hz", "first", "count")]
        arrays = dict(file.get("samples", {}))
        return [
            SampleBlock(
                stream, at_ns, hz, arrays[kind][first : first + count], TimeQuality(quality)
            )
            for stream, quality, kind, at_ns, hz, first, count in zip(*texts, *numbers, strict=True)
            if (streams is None or stream in streams)
            and at_ns < end_ns
            and at_ns + count / hz * 1e9 > start_ns
        ]
