"""What a station's spare sensors say of each other: gains, a reversal, or one to leave out."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Mask
from processing.polarization.gains import cone_gains, moves_in_space
from processing.polarization.health import misfit, odd_sensor, reversed_sensor
from processing.polarization.installation import spans_space
from processing.polarization.spectra import Spectra
from processing.polarization.uncertainty import GAIN_TOLERANCE

_MUTE_SHARE = 0.1
_MUTE_RISE = 5.0
_MEASURED_TOLERANCE = 0.005
# No uneven gains leave this much unexplained: a sensor may then be wrong by its whole reading.
_BROKEN_MISFIT = 0.04
_BROKEN_TOLERANCE = 0.7


@dataclass(frozen=True, eq=False)
class Calibration:
    live: Mask
    spectra: Spectra
    """Of the live sensors."""
    factors: Floats
    """The gains to use for the live sensors."""
    tolerance: float = GAIN_TOLERANCE
    """Their standard deviation."""
    gains: Floats | None = None
    """Of every sensor, if the window's own motion fills three dimensions."""
    remarks: tuple[str, ...] = ()

    @property
    def measured(self) -> bool:
        return self.tolerance == _MEASURED_TOLERANCE


def calibrated(
    readings: Floats,
    matrix: Floats,
    window: slice,
    spectra: Spectra,
    live: Mask,
    blame: bool = True,
) -> Calibration:
    """`spectra` are of the `live` rows of `readings`. Without gains, one sensor at most gets the
    `blame`: any readings can be made to agree by leaving out enough of them."""
    numbers, products = np.flatnonzero(live), spectra.covariance.real
    found = Calibration(live, spectra, np.ones(len(numbers)))
    if len(numbers) < 4:
        return found
    found = _with_gains(found, readings[live], matrix[live], window)
    if blame and not found.measured:
        if without := _without_mute(readings, matrix, window, spectra, live):
            return without
        turned, odd = reversed_sensor(products, matrix[live]), odd_sensor(products, matrix[live])
        mute = [sensor for sensor in range(len(numbers)) if _is_mute(spectra, sensor)]
        # Any three sensors agree, so among four only silence singles one out. If two are silent,
        # either may be dead, and the other at right angles to the wave.
        singled_out = mute == [odd] if len(numbers) == 4 else odd in mute or turned is None
        if odd is not None and singled_out:
            return _without(odd, readings, matrix, window, spectra, live)
        found = replace(found, factors=np.where(np.arange(len(numbers)) == turned, -1.0, 1.0))
    verb = "is" if found.measured else "seems"
    remarks = [f"Sensor {number + 1} {verb} reversed." for number in numbers[found.factors < 0]]
    if not found.measured and _contradict(spectra, matrix[live] * found.factors[:, None]):
        found = replace(found, tolerance=_BROKEN_TOLERANCE)
        remarks.append("The sensors contradict each other. Check their axes, order and polarity.")
    if found.gains is None:
        remarks.append("The window gives no gains: that takes motion in all three dimensions.")
        remarks += ["The gains that the record suggests were used."] * found.measured
    return replace(found, remarks=tuple(remarks))


def _is_mute(spectra: Spectra, sensor: int) -> bool:
    power, noise = np.diag(spectra.covariance).real, np.diag(spectra.noise_covariance).real
    weak = power[sensor] < _MUTE_SHARE * power.mean()
    return bool(weak and not (spectra.stands_out and power[sensor] > _MUTE_RISE * noise[sensor]))


def _without(
    sensor: int, readings: Floats, matrix: Floats, window: slice, spectra: Spectra, live: Mask
) -> Calibration:
    """`sensor` counts among the live ones."""
    row = np.flatnonzero(live)[sensor]
    rest = spectra.through(np.delete(np.eye(live.sum()), sensor, axis=0))
    others = live & (np.arange(len(live)) != row)
    found = calibrated(readings, matrix, window, rest, others, blame=_is_mute(spectra, sensor))
    if found.gains is not None and _is_mute(spectra, sensor):
        found.gains[row] = 0.0
    remark = f"Sensor {row + 1} contradicts the others, and was left out. Check it."
    return replace(found, remarks=(remark, *found.remarks))


def _without_mute(
    readings: Floats, matrix: Floats, window: slice, spectra: Spectra, live: Mask
) -> Calibration | None:
    """If the others find motion in all directions, the weakest has no excuse for missing it."""
    weakest = int(np.diag(spectra.covariance).real.argmin())
    others = np.delete(matrix[live], weakest, axis=0)
    if len(others) < 4 or not _is_mute(spectra, weakest) or not spans_space(others):
        return None
    rest = np.delete(readings[live, window], weakest, axis=0)
    if not moves_in_space(rest):
        return None
    found = _without(weakest, readings, matrix, window, spectra, live)
    return None if found.gains is None else found


def _contradict(spectra: Spectra, matrix: Floats) -> bool:
    """Whether a strong wave leaves more unexplained than noise and uneven gains can."""
    signal = (spectra.covariance - spectra.noise_covariance).real
    strong = spectra.stands_out and np.trace(signal) > 0.9 * np.trace(spectra.covariance).real
    return bool(strong and misfit(signal, matrix) > _BROKEN_MISFIT * (len(matrix) - 3) ** 0.5)


def _with_gains(found: Calibration, readings: Floats, matrix: Floats, window: slice) -> Calibration:
    """From the window as it is; or less its noisy frequencies; or from all of the record."""
    around = readings[:, np.isfinite(readings).all(axis=0)]
    for values in (readings[:, window], found.spectra.series, around):
        if (factors := cone_gains(values, matrix)) is not None:
            gains = np.full(len(found.live), np.nan)
            gains[found.live] = factors
            own = values is not around and moves_in_space(values)
            return Calibration(
                found.live, found.spectra, factors, _MEASURED_TOLERANCE, gains if own else None
            )
    return found
