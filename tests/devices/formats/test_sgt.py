from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.formats.sgt import is_sgt, read_sgt, sgt_text
from processing.errors import InputError
from tests.processing.refraction.ground import Ground, areal_shots, grid_m, plane, waves

CLEAN = "3 # points\n#x y\n0 10.5\n5 10\n10 9.5\n3 # picks\n#s g t\n1 2 0.01\n1 3 0.02\n3 1 0.021\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.txt").write_text(text, encoding)
    return read_sgt(tmp_path / "a.txt", [])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-16"),
        ("# a title\n\n" + CLEAN.replace(" ", "\t") + "0\n", "utf-8-sig"),
        (CLEAN.replace(" ", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace(" ", ","), "ascii"),
        (CLEAN.replace("#x y", "#x y\n# here x is the distance, and y the elevation"), "ascii"),
        (CLEAN.replace("#x y", "# x (m) Elevation (m)").replace("g t", "g t [s]"), "ascii"),
        ("3\n0 10.5\n5 10\n10 9.5\n3\n1 2 10\n1 3 20\n3 1 21\n", "ascii"),
        (
            "3\n# x y z\n0 0 10.5\n5 0 10\n10 0 9.5\n4\n# g s t/ms valid\n"
            "2 1 10 1\n3 1 20 1\n1 3 21 1\n2 3 7 0\n",
            "ascii",
        ),
    ],
)
def test_the_same_picks_however_they_are_saved(tmp_path, text, encoding):
    first, second = read(tmp_path, text, encoding)
    assert is_sgt(tmp_path / "a.txt")
    assert first.receivers_m.tolist() == [[5, 0, 10], [10, 0, 9.5]]
    assert first.times_s == pytest.approx([0.01, 0.02])
    assert second.source_m.tolist() == [10, 0, 9.5]
    assert second.times_s[second.sure] == pytest.approx([0.021])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "number of points is missing"),
        (CLEAN.replace("1 3 0.02", "1 4 0.02"), "line 9: s and g must be points 1 to 3"),
        (CLEAN.replace("0.021", "soon"), "line 10: expected a pick"),
        (CLEAN.replace("3 # picks", "5"), "promises 5 picks, but the file ends after 3"),
        (CLEAN.replace("3 # points", "4"), "line 6: expected a point"),
        ("99999999999\n", "there must be 1 to"),
    ],
)
def test_errors_name_the_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@given(
    st.integers(0, len(CLEAN)), st.integers(0, 4), st.text("0123456789.,-e# \nxsgtnan", max_size=6)
)
def test_damage_is_an_input_error(tmp_path_factory, place, lost, added):
    try:
        shots = read(tmp_path_factory.mktemp("sgt"), CLEAN[:place] + added + CLEAN[place + lost :])
    except InputError:
        return
    assert not any(np.isinf(shot.receivers_m).any() for shot in shots)


@pytest.mark.parametrize(
    ("points", "last_m"),
    [
        ("#x y\n0 10.5\n5 10\n10 nan", [10, 0, np.nan]),
        ("#x y\n0 10.5\n5 10\nNaN 9.5", [np.nan] * 3),
        ("#x\n0\n5\n10", [10, 0, np.nan]),
        ("#x y z\n0 5000000 0\n5 5000001 0\n10 5000002 0", [10, 5000002, 0]),
    ],
)
def test_what_is_missing_stays_unknown_and_a_northing_is_no_elevation(tmp_path, points, last_m):
    first, _ = read(tmp_path, CLEAN.replace("#x y\n0 10.5\n5 10\n10 9.5", points))
    assert first.receivers_m[-1] == pytest.approx(last_m, nan_ok=True)


def test_pygimli_loads_ours_and_we_load_its(tmp_path):
    traveltime = pytest.importorskip("pygimli.physics.traveltime")
    shots = Ground((600, 2000), (plane(10),), waves(0, 2, 70)).shoot([-2, 94, 190])
    (tmp_path / "ours.sgt").write_text(
        sgt_text([shots[0], replace(shots[1], depth_m=3.0), shots[2]])
    )
    data = traveltime.load(str(tmp_path / "ours.sgt"))
    assert (data.size(), data.sensorCount()) == (144, 51)
    assert np.array(data["t"]) == pytest.approx(
        np.concatenate([s.times_s for s in shots]), abs=1e-6
    )
    charge = np.array(data.sensors())[int(data["s"][48])]
    assert charge[:2] == pytest.approx([94, shots[1].source_m[2] - 3], abs=0.01)
    data.save(str(tmp_path / "theirs.sgt"))
    for back, shot in zip(read_sgt(tmp_path / "theirs.sgt", []), shots, strict=True):
        assert back.receivers_m == pytest.approx(shot.receivers_m, abs=0.01)
        assert back.times_s == pytest.approx(shot.times_s, abs=1e-6)


def test_a_level_areal_layout_keeps_its_northings(tmp_path):
    stations_m = grid_m(range(0, 50, 10), [0, 20])
    shots = areal_shots([(5, 10)], stations_m, lambda x, y: 5 + 0 * x, lambda x, y: 5e-4 + 0 * x)
    (back,) = read(tmp_path, sgt_text(shots))
    assert back.receivers_m == pytest.approx(shots[0].receivers_m)
