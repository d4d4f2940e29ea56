"""A column's heading, taken apart into a name and a unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

from devices.formats.tables.units import Unit, unit_of, words_of

_BRACKETS = re.compile(r"[(\[{【]([^()\[\]{}【】]*)[)\]}】]")
_LONGEST = 120


@dataclass(frozen=True)
class Heading:
    text: str
    name: str
    """Lower-case words with one space between them."""
    unit: Unit | None = None
    aside: str = ""
    """What stands in brackets and is no unit that we know."""
    loose: bool = False
    """Whether it was known by only a part of its words."""


@lru_cache(maxsize=4096)
def readings_of(text: str) -> tuple[Heading, ...]:
    """The ways to read a heading, the likeliest first: "Electrode M" is not in metres, "x m" is."""
    plain = unicodedata.normalize("NFKC", text[:_LONGEST].replace("º", "°"))
    for bracket in reversed(list(_BRACKETS.finditer(plain))):
        rest = " ".join(words_of(f"{plain[: bracket.start()]} {plain[bracket.end() :]}"))
        # In "Voltage (V) mV" the bracket holds the symbol.
        if (unit := unit_of(bracket[1])) and not unit_of(plain[bracket.end() :]):
            bare = " ".join(words_of(_BRACKETS.sub(" ", plain)))
            return Heading(text, rest, unit), Heading(text, bare, unit)
    words = words_of(plain)
    ways = [Heading(text, " ".join(words))]
    for count in (3, 2, 1):
        if count < len(words) and (unit := unit_of(" ".join(words[-count:]))):
            ways.append(Heading(text, " ".join(words[:-count]), unit))
    if aside := " ".join(_BRACKETS.findall(plain)).strip():
        ways.append(Heading(text, " ".join(words_of(_BRACKETS.sub(" ", plain))), aside=aside))
    return tuple(ways)


def look_up(text: str, vocabulary: Mapping[str, str]) -> tuple[str, Heading] | None:
    """The first role whose pattern matches the whole of the name, taken without its spaces."""
    any_role = _any_role(tuple(vocabulary.items()))
    for heading in readings_of(text):
        if match := any_role.fullmatch(heading.name.replace(" ", "")):
            return str(match.lastgroup), heading
    return None


@cache
def _any_role(patterns: tuple[tuple[str, str], ...]) -> re.Pattern[str]:
    return re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in patterns))


def unknown_heading(text: str) -> Heading:
    ways = readings_of(text)
    return next((heading for heading in ways if heading.unit), ways[0])
