"""The Terrameter SAS's remote control, written from its manual.

The manual leaves separators, line ends, echo and the look of an error open, so answers are read
loosely. They carry no checksum.
"""

import math
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from processing.sounding.readings import Reading

MOST_LINE_BYTES = 512
ERRORS = {
    1: "it can't send the current. Check the contacts and the cable of A and B",
    2: "an internal fault. Restart the meter",
    3: "the current is below its minimum. Water A and B",
    4: "the resistance between A and B rose during the reading. Check their contacts",
    5: "the resistance between A and B fell during the reading. Look for a short",
    6: "it is too hot. Shade it, and let it cool",
    8: "a converter fault. Restart the meter",
    9: "a converter fault. Restart the meter",
    12: "the battery's voltage dropped. Change the battery",
    22: "a transmitter fault. Restart the meter",
    31: "the resistance is negative. Check whether M and N, or A and B, are swapped",
    32: "the current is not valid. Check max_current_ma",
}
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?)"
_FLAGS = re.ASCII | re.IGNORECASE
_RESULT = re.compile(r"CH *(\d)[\s,:=]*" + r" *, *".join([_NUMBER] * 4) + r" *(?:,.*)?$", _FLAGS)
_ERROR = re.compile(
    r"(?:CH *\d\W*)?E(?:RR(?:OR)?)?\b\D{0,10}(\d{1,3})\b.*|E(?:RR)?(\d{1,3})", _FLAGS
)
_BARE = re.compile(rf"(?:TST\W*)?{_NUMBER}(?: *mA)?", _FLAGS)
_ENDS = re.compile(rb"([#!;\r\n])")


@dataclass(frozen=True)
class Begun:
    """It has started on a command."""


@dataclass(frozen=True)
class Result:
    channel: int
    reading: Reading
    raw: str


@dataclass(frozen=True)
class Error:
    code: int

    @property
    def message(self) -> str:
        meaning = ERRORS.get(self.code, "see its manual")
        return f"The Terrameter reports error {self.code}: {meaning}."


@dataclass(frozen=True)
class Number:
    """A current, a setting or an error's code, depending on what was asked."""

    value: float


@dataclass(frozen=True)
class Text:
    text: str


Answer: TypeAlias = Begun | Result | Error | Number | Text


def encode(name: Literal["OPM", "STR", "SAS", "TST", "TRG"], *parameters: int | str) -> bytes:
    return f"{name} {','.join(map(str, parameters))}".strip().encode() + b"!"


class Decoder:
    def __init__(self) -> None:
        self._line = b""

    def feed(self, data: bytes) -> list[Answer]:
        answers: list[Answer] = []
        *parts, rest = _ENDS.split(data)
        for text, end in zip(parts[::2], parts[1::2], strict=True):
            line, self._line = (self._line + text)[: MOST_LINE_BYTES + 1], b""
            if line.strip():
                answers.append(_answer(line))
            if end == b"#":
                answers.append(Begun())
        self._line = (self._line + rest)[: MOST_LINE_BYTES + 1]
        return answers


def _answer(line: bytes) -> Answer:
    text = line.decode("ascii", errors="replace").strip()
    if len(line) > MOST_LINE_BYTES:
        return Text(text[:80])
    if result := _RESULT.search(text):
        milliamps, volts, deviation, stacks = values = [float(v) for v in result.groups()[1:]]
        if all(map(math.isfinite, values)) and 0 <= stacks < 1e6:
            reading = Reading(
                voltage_v=volts,
                current_a=milliamps / 1e3,
                deviation_percent=deviation,
                stacks=int(stacks),
            )
            return Result(int(result[1]), reading, result[0])
    if error := _ERROR.fullmatch(text):
        return Error(int(error[1] or error[2]))
    if number := _BARE.fullmatch(text):
        return Number(float(number[1]))
    return Text(text)
