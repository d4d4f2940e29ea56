"""Continuous samples as HDF5 segments.

A segment is a table of unbroken runs and one long array for each sample type: a dataset for each
of thousands of channels would take seconds to build.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from acquisition.store import hdf5
from processing.arrays import Samples
from processing.block_tables import Batch, runs_of
from processing.blocks import SampleBlock
from processing.times import TimeQuality

_CHUNK_SAMPLES = 65_536
_FOREVER_NS = 2**63


def encode_segment(batches: Iterable[Batch]) -> memoryview:
    tables = runs_of(batches)
    by_type: dict[str, list[Samples]] = {}
    firsts = []
    for table in tables:
        alike = by_type.setdefault(table.kind.dtype.name, [])
        firsts.append(table.firsts + sum(map(len, alike)))
        alike.append(table.samples)

    def each_run(values: list[Any]) -> list[Any]:
        return [value for value, table in zip(values, tables, strict=True) for _ in table.streams]

    def fill(file: h5py.File) -> None:
        runs, kinds = file.create_group("runs"), [table.kind for table in tables]
        hdf5.put_text(runs, "stream", [stream for table in tables for stream in table.streams])
        hdf5.put_text(runs, "time_quality", each_run([kind.quality for kind in kinds]))
        hdf5.put_text(runs, "type", each_run([kind.dtype.name for kind in kinds]))
        hdf5.put(runs, "start_ns", np.concatenate([table.starts_ns for table in tables]))
        hdf5.put(runs, "rate_hz", np.array(each_run([kind.rate_hz for kind in kinds]), float))
        hdf5.put(runs, "first", np.concatenate(firsts))
        hdf5.put(runs, "count", np.concatenate([table.counts for table in tables]))
        for name, arrays in by_type.items():
            samples = np.concatenate(arrays) if len(arrays) > 1 else arrays[0]
            hdf5.put(file, f"samples/{name}", samples, chunks=(min(len(samples), _CHUNK_SAMPLES),))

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
    is_wanted: Callable[[str], bool] | None = None,
) -> list[SampleBlock]:
    """The whole runs that touch a span, of the streams that are wanted."""
    with hdf5.opened(path) as file:
        table = file["runs"]
        texts = [hdf5.get_text(table, name) for name in ("stream", "time_quality", "type")]
        numbers = [table[name][()].tolist() for name in ("start_ns", "rate_hz", "first", "count")]
        wanted = [
            (stream, quality, kind, at_ns, hz, first, count)
            for stream, quality, kind, at_ns, hz, first, count in zip(*texts, *numbers, strict=True)
            if (is_wanted is None or is_wanted(stream))
            and at_ns < end_ns
            and at_ns + count / hz * 1e9 > start_ns
        ]
        arrays = dict(file.get("samples", {}))
        if 2 * len(wanted) > len(texts[0]):  # One read is far quicker than thousands.
            arrays = {kind: array[()] for kind, array in arrays.items()}
        return [
            SampleBlock(
                stream, at_ns, hz, arrays[kind][first : first + count], TimeQuality(quality)
            )
            for stream, quality, kind, at_ns, hz, first, count in wanted
        ]
