"""Writing a file so that it is either whole on disk or not there at all."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path, scratch: Path | None = None, *, sync: bool = True) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` if the block ends well, and vanishes if not.

    `scratch` is a folder on the same disk; by default, the file's own.
    """
    temporary = (scratch or path.parent) / f".{secrets.token_hex(4)}.{path.name[-100:]}.part"
    try:
        yield temporary
        if sync:
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        temporary.replace(path)
        if sync:
            sync_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes | memoryview, scratch: Path | None = None) -> None:
    with replacing(path, scratch) as temporary:
        temporary.write_bytes(data)


def sync_folder(folder: Path) -> None:
    """Make a new name last. Windows has no such call, and journals its folders instead."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def drop_from_cache(path: Path) -> None:
    """For a file that won't be read soon, so that a day's streams don't crowd out all else."""
    if sys.platform == "linux":
        with suppress(OSError), path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
