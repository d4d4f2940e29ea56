"""SEG-Y's sample formats, decoded into a type that loses nothing."""

import numpy as np

from processing.arrays import Samples

IEEE_FLOAT = 5
_IBM_FLOAT, _WITH_GAIN, _INT_24, _UINT_24 = 1, 4, 7, 15
_PLAIN = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
SAMPLE_BYTES = {code: int(kind[1]) for code, kind in _PLAIN.items()} | {
    _IBM_FLOAT: 4,
    _WITH_GAIN: 4,
    _INT_24: 3,
    _UINT_24: 3,
}


def decode_samples(data: bytes, code: int, order: str) -> Samples:
    if code in _PLAIN:
        return np.frombuffer(data, order + _PLAIN[code]).astype(_PLAIN[code])
    if code in (_INT_24, _UINT_24):
        triples = np.frombuffer(data, np.uint8).reshape(-1, 3).astype(np.int32)
        high, middle, low = triples.T if order == ">" else triples.T[::-1]
        values: Samples = high << 16 | middle << 8 | low
        return (values << 8) >> 8 if code == _INT_24 else values
    words = np.frombuffer(data, order + "u4")
    if code == _WITH_GAIN:
        exact = np.ldexp(words.astype(np.int16).astype(float), (words >> 16 & 0xFF).astype(int))
    else:
        # The fraction is used as it stands, since recorders don't always normalise it.
        exponent = 4 * (words >> 24 & 0x7F).astype(np.int32) - 280
        exact = np.ldexp((words & 0xFFFFFF).astype(float), exponent)
        np.negative(exact, out=exact, where=words >= 1 << 31)
    with np.errstate(over="ignore", under="ignore"):
        single: Samples = exact.astype(np.float32)
    return single if np.array_equal(single, exact) else exact
