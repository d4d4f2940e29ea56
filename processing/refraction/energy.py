"""How much energy each trace has in a window, and when it comes."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import kernel

_ONSET_SHARE = 0.15


def energy_profile(traces: Floats, rows: Integers, first: int, last: int) -> Floats:
    """For each of `rows`: the RMS about its mean, the energy's mean time, and that of its onset.

    Times are in samples, and the window's first is 1.
    """
    profile = np.empty((3, len(rows)))
    _profile(np.ascontiguousarray(traces, np.float32), rows, first, last, profile)
    return profile


@kernel
def _profile(traces: Floats, rows: Integers, first: int, last: int, profile: Floats) -> None:
    for place, row in enumerate(rows):
        window = traces[row][first:last]
        mean = total = moment = so_far = 0.0
        for index in range(len(window)):
            mean += window[index]
        mean /= len(window)
        for index in range(len(window)):
            energy = (window[index] - mean) * (window[index] - mean)
            total += energy
            moment += energy * (index + 1)
        onset = 0
        for index in range(len(window)):
            so_far += (window[index] - mean) * (window[index] - mean)
            if so_far > _ONSET_SHARE * total:
                onset = index
                break
        profile[0, place] = np.sqrt(total / len(window))
        profile[1, place], profile[2, place] = moment / total, onset + 1
