"""One axis of a chart: where a value falls, and which values deserve a tick."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.charts import Span


@dataclass(frozen=True)
class Scale:
    span: Span
    log: bool = False

    @property
    def width(self) -> float:
        """In decades on a log axis."""
        low, high = self.span
        return math.log10(high / low) if self.log else high - low

    def share(self, values: ArrayLike) -> Floats:
        """From 0 at the low end to 1 at the high end; NaN for what has no place."""
        numbers, low = np.asarray(values, float), self.span[0]
        with np.errstate(all="ignore"):
            shares = (np.log10(numbers / low) if self.log else numbers - low) / self.width
        return np.where(np.isfinite(shares), shares, np.nan)

    def value(self, shares: ArrayLike) -> Floats:
        steps, low = np.asarray(shares, float) * self.width, self.span[0]
        return np.asarray(low * 10**steps if self.log else low + steps)

    def edges(self, count: int) -> Floats:
        return self.value(np.linspace(0, 1, count + 1))

    def part(self, start: float, end: float) -> "Scale":
        """The scale between two shares of this one."""
        return replace(self, span=(float(self.value(start)), float(self.value(end))))

    def ticks(self, most: int) -> list[float]:
        low, high = self.span
        most = max(most, 2)
        if self.log and self.width > 0.7:
            decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            for multiples in ((1, 2, 5), (1, 3), (1,)):
                ticks = [m * 10.0**d for d in decades for m in multiples]
                ticks = [tick for tick in ticks if low <= tick <= high]
                if len(ticks) <= most:
                    break
            return ticks[:: math.ceil(len(ticks) / most) or 1]
        unit = 10.0 ** math.floor(math.log10((high - low) / most))
        step = next(unit * m for m in (1, 2, 5, 10) if (high - low) / (unit * m) <= most)
        indexes = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        return [index * step for index in indexes]

    def text(self, value: float) -> str:
        """With as many digits as the cursor can tell apart."""
        if self.log or not 1e-4 < self.width < 1e8:
            return number(float(f"{value:.3g}"))
        return f"{value:.{max(2 - math.floor(math.log10(self.width)), 0)}f}"


def number(value: float) -> str:
    return f"{value + 0:.9g}" if 1e-4 <= abs(value) < 1e8 else f"{value + 0:.3g}"
