"""The readings that a model must fit, and how far a model is from them."""

from collections.abc import Sequence

import numpy as np

from processing.arrays import Floats
from processing.sounding.forward import Forward
from processing.sounding.readings import Reading
from processing.sounding.segments import mn_segments

# A shift of 15 % costs as much as one reading that is 3 % off. This barely restrains the shifts,
# but it settles the level of the whole curve, which free shifts would leave open.
_SHIFT_PENALTY = (0.03 / 0.15) ** 2


class Curve:
    """Usable readings, as ln ρa. The best MN shifts for each model are solved for, not searched."""

    def __init__(self, readings: Sequence[Reading], shifts: bool) -> None:
        self.layouts = [reading.layout for reading in readings if reading.layout]
        self.observed: Floats = np.log([reading.rhoa_ohm_m or np.nan for reading in readings])
        self.spacing_m: Floats = np.array([layout.spacing_m for layout in self.layouts])
        self.forward = Forward(self.layouts, coarse=True)
        segments = mn_segments(self.layouts)
        self.segments = segments if shifts and len(segments) > 1 else []
        members = np.zeros((len(self.segments), len(readings)))
        for row, segment in zip(members, self.segments, strict=True):
            row[segment] = 1
        sizes = members.sum(axis=1, keepdims=True)
        self._sharing = members.T @ (members / (sizes + _SHIFT_PENALTY))
        left = np.sqrt(_SHIFT_PENALTY / (sizes + _SHIFT_PENALTY))
        self._whitening = np.eye(len(readings)) - members.T @ (members * (1 - left) / sizes)

    @property
    def independent(self) -> int:
        """How many readings are left to fix the layers, once the shifts are fixed."""
        return len(self.observed) - max(len(self.segments) - 1, 0)

    def residuals(self, logs: Floats, _: object = None) -> tuple[Floats, Floats]:
        predicted, jacobian = self.forward.linearised(logs)
        if not self.segments:
            return predicted - self.observed, jacobian
        return (predicted - self.observed) @ self._whitening, jacobian @ self._whitening

    def costs(self, logs: Floats) -> Floats:
        costs: Floats = np.square((self.predicted(logs) - self.observed) @ self._whitening).sum(1)
        return costs

    def predicted(self, logs: Floats) -> Floats:
        return log_responses(self.forward, logs)

    def shifts(self, logs: Floats) -> Floats:
        """For each model and reading, the logarithm of the factor by which its segment is high."""
        return np.asarray((self.observed - self.predicted(logs)) @ self._sharing)


def log_responses(forward: Forward, logs: Floats) -> Floats:
    responses: Floats = np.log(np.maximum(forward.responses(logs), 1e-30))
    return responses
