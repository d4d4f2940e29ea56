"""Where the four electrodes of a reading stand."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

Point: TypeAlias = tuple[float, float, float]
"""x, y and z in metres."""

_VANISHING_MN = 1e-3
_COINCIDENT_M = 1e-9


@dataclass(frozen=True)
class Layout:
    """Current flows from A to B, and the voltage is M's less N's. None is a far electrode."""

    a: Point
    b: Point | None
    m: Point
    n: Point | None
    mn_known: bool = True
    """False for a Schlumberger reading without its MN, which is then taken as vanishing."""

    @classmethod
    def on_line(cls, a_m: float, b_m: float | None, m_m: float, n_m: float | None) -> "Layout":
        b, n = (None if x is None else (x, 0.0, 0.0) for x in (b_m, n_m))
        return cls((a_m, 0.0, 0.0), b, (m_m, 0.0, 0.0), n)

    @classmethod
    def schlumberger(cls, ab2_m: float, mn2_m: float | None) -> "Layout":
        half = ab2_m * _VANISHING_MN if mn2_m is None else mn2_m
        a, b, m, n = ((x, 0.0, 0.0) for x in (-ab2_m, ab2_m, -half, half))
        return cls(a, b, m, n, mn_known=mn2_m is not None)

    @classmethod
    def wenner(cls, a_m: float) -> "Layout":
        return cls.schlumberger(1.5 * a_m, 0.5 * a_m)

    @classmethod
    def dipole_dipole(cls, a_m: float, n: float) -> "Layout":
        """B, A, M, N about the origin, so that K is positive."""
        inner_m = n * a_m / 2
        return cls.on_line(-inner_m, -inner_m - a_m, inner_m, inner_m + a_m)

    @classmethod
    def pole_dipole(cls, a_m: float, n: float) -> "Layout":
        return cls.on_line(0.0, None, n * a_m, (n + 1) * a_m)

    @classmethod
    def pole_pole(cls, a_m: float) -> "Layout":
        return cls.on_line(0.0, None, a_m, None)

    @property
    def points(self) -> tuple[Point | None, ...]:
        return self.a, self.b, self.m, self.n

    @property
    def x_m(self) -> tuple[float | None, ...]:
        return tuple(None if point is None else point[0] for point in self.points)

    @cached_property
    def terms(self) -> tuple[tuple[float, int], ...]:
        """The distances AM, BM, AN and BN that are finite, each with its sign."""
        pairs = (self.a, self.m, 1), (self.b, self.m, -1), (self.a, self.n, -1), (self.b, self.n, 1)
        return tuple((math.dist(p, q), sign) for p, q, sign in pairs if p and q)

    @cached_property
    def coincident(self) -> str | None:
        """The first two electrodes that stand at one place, as "A and M"."""
        named = [(name, point) for name, point in zip("ABMN", self.points, strict=True) if point]
        for index, (name, point) in enumerate(named):
            for other_name, other in named[index + 1 :]:
                if math.dist(point, other) < _COINCIDENT_M:
                    return f"{name} and {other_name}"
        return None

    @cached_property
    def factor_m(self) -> float | None:
        """K = 2π / (1/AM − 1/BM − 1/AN + 1/BN), signed. None if uniform ground gives no voltage."""
        if self.coincident:
            return None
        parts = [sign / distance_m for distance_m, sign in self.terms]
        total = sum(parts)
        return 2 * math.pi / total if abs(total) > 1e-12 * max(map(abs, parts)) else None

    @property
    def ab2_m(self) -> float | None:
        return math.dist(self.a, self.b) / 2 if self.b else None

    @property
    def mn2_m(self) -> float | None:
        return math.dist(self.m, self.n) / 2 if self.n and self.mn_known else None

    @cached_property
    def symmetric(self) -> bool:
        """Whether MN lies within AB and shares its centre, as in Schlumberger and Wenner arrays."""
        if not (self.b and self.n):
            return False
        ab_m = math.dist(self.a, self.b)
        apart_m = math.dist(_middle(self.a, self.b), _middle(self.m, self.n))
        return math.dist(self.m, self.n) < ab_m and apart_m <= 0.01 * ab_m

    @cached_property
    def spacing_m(self) -> float:
        """The curve's abscissa: AB/2 if symmetric, or else the mean reach from AB to MN."""
        if self.symmetric and self.b:
            return math.dist(self.a, self.b) / 2
        return sum(distance_m for distance_m, _ in self.terms) / len(self.terms)

    @property
    def centre(self) -> Point:
        """Halfway between the current pair and the potential pair."""
        return _middle(_middle(self.a, self.b or self.a), _middle(self.m, self.n or self.m))

    @property
    def label(self) -> str:
        if self.symmetric:
            return f"AB/2 {self.ab2_m:.5g} m" + (f", MN/2 {self.mn2_m:.4g} m" if self.mn2_m else "")
        places = ("far" if x_m is None else f"{x_m:.6g} m" for x_m in self.x_m)
        return ", ".join(f"{name} {place}" for name, place in zip("ABMN", places, strict=True))


def _middle(p: Point, q: Point) -> Point:
    return (p[0] + q[0]) / 2, (p[1] + q[1]) / 2, (p[2] + q[2]) / 2
