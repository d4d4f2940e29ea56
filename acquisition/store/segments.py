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
from processing.timeline import joined
from processing.times import TimeQuality

_CHUNK_SAMPLES = 65_536
_FOREVER_NS = 2**63


def encode_segment(blocks: Iterable[SampleBlock]) -> memoryview:
    runs = list(joined(blocks))
    by_type: dict[str, list[Samples]] = {}
    ends: dict[str, int] = {}
    firsts = []
    for run in runs:
        name = run.samples.dtype.name
        by_type.setdefault(name, []).append(run.samples)
        firsts.append(ends.get(name, 0))
        ends[name] = firsts[-1] + len(run.samples)

    def fill(file: h5py.File) -> None:
        table = file.create_group("runs")
        hdf5.put_text(table, "stream", [run.stream for run in runs])
        hdf5.put_text(table, "time_quality", [run.quality for run in runs])
        hdf5.put_text(table, "type", [run.samples.dtype.name for run in runs])
        hdf5.put(table, "start_ns", np.array([run.start_ns for run in runs], np.int64))
        hdf5.put(table, "rate_hz", np.array([run.rate_hz for run in runs], float))
        hdf5.put(table, "first", np.array(firsts, np.int64))
        hdf5.put(table, "count", np.array([len(run.samples) for run in runs], np.int64))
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
