"""Seismic record files, known by their content. Each module here offers one `FORMAT`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from devices.discovery import modules_in
from processing.errors import InputError
from processing.record import Record

HEAD_BYTES = 65_536
MAX_TRACES = 200_000
MAX_RECORD_SAMPLES = 1_000_000_000


class CutOffError(InputError):
    """The file holds less than its headers promise: it is damaged, or still being written."""


@dataclass(frozen=True)
class RecordFormat:
    name: str
    recognises: Callable[[bytes, int], bool]
    """From the first `HEAD_BYTES` and the file's size. It accepts a cut-off file too."""
    read: Callable[[Path], Iterator[Record]]
    """Raises `InputError` with the place and the cause; the file's name is added here."""
    rank: int = 0
    """A format without a signature has a higher rank, and is tried later."""


@cache
def record_formats() -> list[RecordFormat]:
    formats: list[RecordFormat] = [module.FORMAT for module in modules_in(__name__)]
    return sorted(formats, key=lambda record_format: record_format.rank)


def format_of(path: Path) -> RecordFormat | None:
    """The format of a file, or None if it is no record that we know."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from error
    return next((known for known in record_formats() if known.recognises(head, size)), None)


def read_records(path: Path) -> Iterator[Record]:
    """The records of a file, one at a time."""
    record_format = format_of(path)
    if record_format is None:
        if not path.stat().st_size:
            raise CutOffError(f"{path}: the file is empty. Copy it from the recorder again.")
        names = ", ".join(known.name for known in record_formats())
        raise InputError(f"{path}: not a seismic record. The formats read are {names}.")
    try:
        yield from record_format.read(path)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from error


def check_size(traces: int, samples_per_trace: int) -> None:
    """Refuse a record past the stated limits, before anything is allocated for it."""
    if traces > MAX_TRACES or traces * samples_per_trace > MAX_RECORD_SAMPLES:
        raise InputError(
            f"a record of {traces:,} traces by {samples_per_trace:,} samples is past the limit of "
            f"{MAX_TRACES:,} traces and {MAX_RECORD_SAMPLES:,} samples in all. Split the file."
        )
