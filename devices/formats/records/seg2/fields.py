"""Numbers in SEG-2's free text."""

import math
import re
from functools import lru_cache

_SEPARATOR = re.compile(r"[\s;]+|,\s+")


def numbers(text: str | None) -> list[float]:
    """The numbers that lead a value. Recorders set to some locales write decimal commas."""
    try:
        found = list(map(float, (text or "").split()))
        if math.isfinite(sum(found)):
            return found
    except ValueError:
        pass
    found = []
    for word in _SEPARATOR.split(text or ""):
        is_decimal_comma = word.count(",") == 1 and "." not in word
        for part in [word.replace(",", ".")] if is_decimal_comma else word.split(","):
            try:
                value = float(part)
            except ValueError:
                return found
            if not math.isfinite(value):
                return found
            found.append(value)
    return found


@lru_cache(maxsize=256)
def number(text: str | None) -> float | None:
    found = numbers(text)
    return found[0] if found else None


def whole_number(text: str | None) -> int | None:
    value = number(text)
    return int(value) if value is not None and abs(value) < 2**53 else None
