"""Every parser of ours takes its fuzz seeds, and survives damaged copies of them."""

import random

import pytest

from benchmarks.fuzz import NAMES, target_named
from processing.errors import InputError

AWKWARD = (b"\0", b"\xff\xff\xff\xff", b"\x7f\xff", b"\x80", b"-", b"1e999", b"nan", b"9" * 30)


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        patch = chance.choice((*AWKWARD, chance.randbytes(1), chance.randbytes(2)))
        data[at : at + chance.choice((len(patch), len(patch), len(patch), 0, 40))] = patch
    return bytes(data[: chance.choice((None, None, None, chance.randrange(len(data))))])


@pytest.mark.parametrize("name", NAMES)
def test_seeds_are_sound_and_damage_gives_only_our_own_error(name, tmp_path):
    target, scratch, chance = target_named(name), tmp_path / "input", random.Random(name)
    seeds = target.seeds(scratch)
    for seed in seeds:
        result = target.parse(seed, scratch)
        if not target.may_refuse:
            assert result
            assert "Garbage" not in repr(result)
    for _ in range(100):
        target.run(damaged(chance.choice(seeds), chance), scratch)


FOUND = [
    (
        "boreholes",
        b"h\3ole,depth (m),t(ms\xff\xff\xff)\nU2,2U1\xffh (m),t(ms),offset (m)\n"
        b"U1,2U1\xff\xff\xff\xff\xff(m2\ntime 1",
    ),
    *(
        ("spool", b"DHSP\1\0%c" % len(index) + bytes(11) + index + bytes(16))
        for index in (
            b'[[250.0,"unknown","<a4",["XX.S1..DPZ"],[1],[4]]]',
            b'[[250.0,"unknown","<i4",["XX.S1..DPZ"],[1],[-1]]]',
            b'[[0,"unknown","<i4",["XX.S1..DPZ"],[1],[4]]]',
        )
    ),
]


@pytest.mark.parametrize(("name", "data"), FOUND)
def test_what_fuzzing_found_is_refused_with_our_own_error(name, data, tmp_path):
    with pytest.raises(InputError):
        target_named(name).parse(data, tmp_path / "input")
