"""HDF5 files are built in memory: on a full disk the library crashes, where a plain write fails."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from acquisition.store import FORMAT_VERSION
from processing.arrays import Samples
from processing.errors import InputError


def build(fill: Callable[[h5py.File], None]) -> memoryview:
    """The bytes of a versioned file with what `fill` puts in it."""
    buffer = io.BytesIO()
    # From this version of the format on, HDF5 checksums its own metadata.
    with h5py.File(buffer, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        fill(file)
    return buffer.getbuffer()


def put(group: h5py.Group, name: str, values: Samples, **options: Any) -> None:
    """Store an array with checksums."""
    group.create_dataset(
        name, data=values, **({"fletcher32": True} | options if values.size else {})
    )


def put_text(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    """Store strings as fixed-length UTF-8, which checksums cover and variable lengths don't."""
    encoded = [text.encode(errors="replace") for text in texts]
    length = max(max(map(len, encoded), default=1), 1)
    values = np.array(encoded, dtype=h5py.string_dtype("utf-8", length))
    put(group, name, values, compression="gzip", compression_opts=1)


def get_text(group: h5py.Group, name: str) -> list[str]:
    return [value.decode() for value in group[name][()].tolist()]


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Open a stored file. Damage, found now or within the block, becomes an `InputError`."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            require_known_version(int(file.attrs["format_version"]), path)
            yield file
    except FileNotFoundError as error:
        raise InputError(f"{path}: the file is missing. Restore it from a copy.") from error
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged. Restore it from a copy.") from error


def require_known_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {version} by a newer Doghouse; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade Doghouse."
        )
