"""What a simulated recorder digitizes."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class Signals(Protocol):
    @property
    def streams(self) -> tuple[str, ...]:
        """Names as `NETWORK.STATION.LOCATION.CHANNEL`."""

    @property
    def rate_hz(self) -> int: ...

    def read(self, first: int, count: int) -> NDArray[np.int32]:
        """24-bit counts, streams by samples. Sample `n` is at `n / rate_hz` s after 1970.

        The same span of the past always reads the same, so it is also the truth for scoring.
        """
