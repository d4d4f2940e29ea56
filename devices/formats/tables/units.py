"""Units as headers spell them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal[
    "length", "angle", "voltage", "current", "resistance", "resistivity", "percent", "time"
]
FOOT_M = 0.3048


@dataclass(frozen=True)
class Unit:
    kind: Kind
    scale: float
    """To metres, degrees, volts, amperes, ohms, ohm-metres, percent or seconds."""


# A question mark is what is left of Ω or µ in a code page that lacks it.
_OHM = r"(?:ohms?|ohmios?|ом|欧姆?|\?|o)"
_METRE = r"(?:m|mtr?s?|met(?:er|re|ro)s?|metern|м|метр(?:ы|ов)?|米)"
_FOOT = r"(?:ft|feet|foot|pies|pieds?|pes|fuss|фут(?:ы|ов)?|英尺)"
_VOLT, _AMPERE = r"(?:v|volts?|voltios?|в|伏特?)", r"(?:a|amps?|amper(?:e|io)s?|а|安培?)"
_SECOND = r"(?:s|secs?|sek|seconde?s?|sekunden|segundos?|с|сек|秒)"
_MILLI, _MICRO, _KILO = "(?:m|mill?i|м|毫)", r"(?:u|micro|мк|微|\?)", "(?:k|kilo|к|千)"
_SPELLINGS: tuple[tuple[str, Kind, float], ...] = (
    (_METRE, "length", 1),
    ("cm|см|厘米", "length", 0.01),
    ("mm|мм|毫米", "length", 0.001),
    ("km|км|千米|公里", "length", 1000),
    (f"(?:intl?)?{_FOOT}", "length", FOOT_M),
    (f"us(?:survey)?{_FOOT}|ftus|sft", "length", 1200 / 3937),
    ("°|deg|(?:decimal)?degrees?|dd|grados?|degres?|graus?|grad|град(?:усы)?|度", "angle", 1),
    (_VOLT, "voltage", 1),
    (_MILLI + _VOLT, "voltage", 1e-3),
    (_MICRO + _VOLT, "voltage", 1e-6),
    (_AMPERE, "current", 1),
    (_MILLI + _AMPERE, "current", 1e-3),
    (_MICRO + _AMPERE, "current", 1e-6),
    (f"{_OHM}|mvma|va", "resistance", 1),
    (_KILO + _OHM, "resistance", 1e3),
    (_MILLI + _OHM, "resistance", 1e-3),
    (f"{_OHM}x?{_METRE}|wm", "resistivity", 1),
    (f"{_KILO}{_OHM}{_METRE}", "resistivity", 1e3),
    (f"{_OHM}(?:cm|см)", "resistivity", 0.01),
    (_OHM + _FOOT, "resistivity", FOOT_M),
    ("%|percent|pct", "percent", 1),
    (_SECOND, "time", 1),
    (_MILLI + _SECOND, "time", 1e-3),
    (_MICRO + _SECOND, "time", 1e-6),
)
_GREEK = str.maketrans(
    {"ρ": "rho", "ω": "ohm", "δ": "d", "∆": "d", "△": "d", "μ": "u", "\ufffd": "?"}
)


def words_of(text: str) -> list[str]:
    """In lower case, without accents or punctuation, and with Greek symbols spelt out."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold().translate(_GREEK)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"(?:[^\W_]|\?)+|[%°]", plain)


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    spelling = "".join(words_of(text[:40]))
    for pattern, kind, scale in _SPELLINGS:
        if re.fullmatch(f"(?:in|en|em)?(?:{pattern})", spelling):
            return Unit(kind, scale)
    return None
