"""Text files as people save them."""

import codecs
import re
from pathlib import Path

from processing.errors import InputError

MAX_TEXT_BYTES = 200_000_000
_SAMPLE_BYTES = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with plain line ends."""
    return decode_text(read_limited(path, MAX_TEXT_BYTES))


def read_limited(path: Path, limit_bytes: int) -> bytes:
    try:
        if path.stat().st_size > limit_bytes:
            raise InputError(f"{path}: past the limit of {limit_bytes:,} bytes. Split the file.")
        with path.open("rb") as file:
            return file.read(limit_bytes)
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from error


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32; or else GBK, or Windows' Cyrillic or Western code page."""
    text = data.decode(_encoding(data), errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:_SAMPLE_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = data[max(error.start - _SAMPLE_BYTES, 0) : error.start + _SAMPLE_BYTES]
        letters = re.sub("[\0-\x7f]", "", sample.decode("utf-8", errors="replace"))
        stray_bytes_only = 4 * letters.count("\ufffd") < len(letters)
        return "utf-8" if stray_bytes_only else _code_page(sample)
    return "utf-8"


def _code_page(sample: bytes) -> str:
    """By how the bytes over 127 stand: as accents among Latin letters, as words, or in pairs.

    A table has too few words for detectors that go by the statistics of a language.
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    words = re.findall(rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{2,}(?![A-Za-z\xc0-\xff])", sample)
    accents = re.findall(rb"[A-Za-z][\xc0-\xff]{1,2}[A-Za-z]", sample)
    common_pairs = [
        run for run in runs if re.fullmatch(rb"(?:[\xa1-\xa9\xb0-\xd7][\xa1-\xfe])+", run)
    ]
    # Russian in capitals falls into such pairs too, but never outside the alphabet's range.
    not_russian = any(
        re.search(rb"[\xa1-\xbf]|[\xe0-\xff][\xc0-\xdf]", run) for run in common_pairs
    )
    if not_russian and len(common_pairs) >= 0.7 * len(runs):
        return "gb18030"
    lone_letters = re.findall(rb"[(\[ ][\xec\xc0\xc2][)\]]|, \xec\b", sample)
    return "cp1251" if len(words) + len(lone_letters) > len(accents) else "cp1252"
