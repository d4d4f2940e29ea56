"""SPS, revisions 0 and 2.1: source, receiver and relation files, known by their content."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from devices.formats.sps.cards import is_sps, read_cards
from devices.formats.sps.survey import Problem, SpsSurvey, cross_reference
from devices.formats.text import decode_text, read_text
from processing.errors import InputError
from processing.text import natural_order

__all__ = ["Problem", "SpsSurvey", "is_sps_file", "read_sps"]

_HEAD_BYTES = 65_536


def is_sps_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_sps(decode_text(file.read(_HEAD_BYTES)))
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from error


def read_sps(paths: Sequence[Path]) -> SpsSurvey:
    """Files, or folders of them. A single file brings the others that share its name's stem."""
    files = list(dict.fromkeys(_files(paths)))
    cards = [card for path in files for card in read_cards(read_text(path), str(path))]
    if not cards:
        raise InputError(f"{files[0]}: it holds only headers, and no S, R or X line.")
    return cross_reference(cards, tuple(map(str, files)))


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            if not (inside := _sps_among(path, None)):
                raise InputError(f"{path}: this folder holds no SPS file.")
            yield from inside
        elif not is_sps_file(path):
            cause = "its lines fit the columns of neither revision 0 nor 2.1"
            raise InputError(
                f"{path}: not an SPS file: {cause if path.stat().st_size else 'it is empty'}."
            )
        else:
            yield from _sps_among(path.parent, path.stem) if len(paths) == 1 else ()
            yield path


def _sps_among(folder: Path, stem: str | None) -> list[Path]:
    files = [f for f in folder.iterdir() if stem is None or f.stem.lower() == stem.lower()]
    found = [file for file in files if file.is_file() and is_sps_file(file)]
    return sorted(found, key=lambda file: natural_order(file.name))
