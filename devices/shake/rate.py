"""Learning a channel's rate from the steps between its datagrams, any of which may be lost."""

from collections import Counter

from devices.shake.codec import Datagram
from processing.times import SECOND_NS

_USUAL_HZ = 100.0
_MOST_HELD = 12
_JITTER_S = 0.002


class RateLearner:
    """It holds datagrams back until it is sure. A loss halves a rate, so the highest one wins."""

    def __init__(self, channel: str, rate_hz: float | None) -> None:
        self.rate_hz = rate_hz or (50.0 if channel.startswith("S") else _USUAL_HZ)
        self._sure = self._configured = rate_hz is not None
        self._held: list[Datagram] = []
        self._last: Datagram | None = None
        self._votes: Counter[float] = Counter()

    def add(self, datagram: Datagram) -> list[Datagram]:
        """The datagrams that can now be passed on, at `rate_hz`."""
        self._held.append(datagram)
        if not self._sure:
            rates = self._held_rates()
            self._sure = len(self._held) >= _MOST_HELD or (
                rates[_USUAL_HZ] >= 2 and max(rates) == _USUAL_HZ
            )
            return self.flush() if self._sure else []
        if not self._configured and self._last:
            self._revise(_rate_between(self._last, datagram))
        self._last = self._held.pop()
        return [datagram]

    def flush(self) -> list[Datagram]:
        """All that is held, at the best rate known."""
        if rates := self._held_rates():
            # An odd rate seen once may be a step of the unit's clock.
            likely = [rate for rate, count in rates.items() if count > 1 or rate == self.rate_hz]
            if likely or self.rate_hz % max(rates):
                self.rate_hz = max(likely or rates)
        held, self._held = self._held, []
        return held

    def _held_rates(self) -> Counter[float]:
        ordered = sorted(self._held, key=lambda datagram: datagram.start_ns)
        return Counter(filter(None, map(_rate_between, ordered, ordered[1:])))

    def _revise(self, rate_hz: float | None) -> None:
        if rate_hz and rate_hz > self.rate_hz and len(self._votes) < 100:
            self._votes[rate_hz] += 1
            if self._votes[rate_hz] >= 3:
                self.rate_hz = rate_hz
        elif rate_hz == self.rate_hz:
            self._votes.clear()


def _rate_between(earlier: Datagram, later: Datagram) -> float | None:
    step_s, count = (later.start_ns - earlier.start_ns) / SECOND_NS, len(earlier.samples)
    if step_s <= _JITTER_S:
        return None
    for grain_hz in (50, 10, 1):
        rate_hz = round(count / step_s / grain_hz) * grain_hz
        if rate_hz and abs(count / rate_hz - step_s) <= _JITTER_S * 1.001:
            return float(rate_hz)
    return None
