"""SEG-D's demultiplexed sample formats, decoded into a type that loses nothing."""

import numpy as np

from devices.formats.records.segy.samples import decode_samples as decode_as_segy
from processing.arrays import Samples

_BINARY_20 = 8015
_SEGY_CODES = {8036: 7, 8038: 2, 8048: 1, 8058: 5}
# A sign, an exponent and a fraction: the fraction's bits, and the power of two that is the base.
_QUATERNARY, _HEXADECIMAL = 2, 4
_GAIN_RANGED = {
    8022: (4, _QUATERNARY),
    8024: (12, _QUATERNARY),
    8042: (5, _HEXADECIMAL),
    8044: (13, _HEXADECIMAL),
}
_WIDTHS = {8022: 1, 8024: 2, 8036: 3, 8038: 4, 8042: 1, 8044: 2, 8048: 4, 8058: 4}
FORMAT_CODES = frozenset({_BINARY_20, *_WIDTHS})


def sample_bytes(code: int, count: int) -> int:
    """Format 8015 packs four samples into ten bytes."""
    return -(-count // 4) * 10 if code == _BINARY_20 else count * _WIDTHS[code]


def decode_samples(data: bytes, code: int, count: int) -> Samples:
    """Before descaling by MP."""
    if code in _SEGY_CODES:
        # A signalling NaN is a sample like any other.
        with np.errstate(invalid="ignore"):
            return decode_as_segy(data, _SEGY_CODES[code], ">")
    if code == _BINARY_20:
        groups = np.frombuffer(data, ">i2").reshape(-1, 5).astype(np.int32)
        exponents = groups[:, :1] >> np.array([12, 8, 4, 0]) & 15
        ones_complement = groups[:, 1:] + (groups[:, 1:] < 0)
        values: Samples = np.ldexp(ones_complement, exponents - 15).astype(np.float32)
        return values.ravel()[:count]
    bits, base = _GAIN_RANGED[code]
    width = _WIDTHS[code]
    words = np.frombuffer(data, f">u{width}").astype(np.int32)
    sign, full = 1 << 8 * width - 1, (1 << bits) - 1
    fraction = words & full
    negative = fraction - full if base == _QUATERNARY else -fraction
    exponent = base * ((words & sign - 1) >> bits) - bits
    exact: Samples = np.ldexp(np.where(words & sign, negative, fraction), exponent)
    return exact.astype(np.float32)
