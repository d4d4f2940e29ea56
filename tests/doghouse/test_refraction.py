from dataclasses import replace

import numpy as np
import pytest

from acquisition.pages.refraction.views import page_of
from acquisition.refraction.analysis import analyse
from devices.formats.sgt import sgt_text
from processing.refraction.settings import RefractionSettings
from tests.processing.refraction.ground import Ground, plane, waves
from tests.seg2_writer import seg2_bytes, write_shot
from tests.synthetic import line, shoot

GROUND = Ground((600, 2000), (waves(-90, 2, 120),), waves(-100, 1, 70))
OURS = {"timing", "delay", "geometry", "weak_shot", "uphole", "positions"}
VIEWS = ("section", "curves", "reciprocal", "reversed", "overlap", "boundary", "statics")


def shot_findings(outcome):
    shots = outcome.json["shots"]
    return [(s["id"], found) for s in shots for found in s["findings"] if found["code"] in OURS]


def test_picks_with_a_mistimed_shot(doghouse, tmp_path):
    shots = GROUND.shoot([-2, 46, 94, 142, 190])
    shots[1] = shots[1].shifted(0.03)
    (tmp_path / "a.sgt").write_text(sgt_text(shots))
    result = doghouse("refraction", tmp_path / "a.sgt", "--json", "--datum", 80).json
    assert [one["velocity_m_s"] for one in result["layers"]] == pytest.approx([600, 2000], rel=0.02)
    x_m, depths_m, z_m, statics_s = np.array(
        [
            [one[key] for key in ("x_m", "depth_m", "z_m", "elevation_static_s")]
            for one in result["stations"]
        ]
    ).T
    assert depths_m == pytest.approx(GROUND.depths_m(x_m), rel=0.05)
    assert statics_s == pytest.approx((80 - z_m) / 2000, rel=0.02)
    assert result["rms_s"] < 4e-4
    assert result["shots"][1]["findings"][0]["shift_s"] == pytest.approx(-0.03, abs=0.001)


def test_the_views_of_a_line_with_a_mistimed_shot():
    shots = Ground((600, 2000), (plane(4),), stations_m=np.arange(16) * 4.0).shoot([-2, 22, 42, 62])
    shots[1] = shots[1].shifted(0.2)
    analysis = analyse(shots, RefractionSettings(layers=2), trace=False)
    curves = page_of(analysis, "curves", "62")
    assert curves.remarks == ("With a fault: 22.",)
    assert curves.charts[0].y_limits[1] < 100
    assert [one.text for one in page_of(analysis, "reciprocal").charts[0].labels] == ["shot 22"]


@pytest.mark.parametrize(("sources_m", "depth_m"), [([-2, 22, 46], 4), ([-2], 400)])
def test_every_view_whatever_the_picks_can_tell(doghouse, tmp_path, sources_m, depth_m):
    ground = Ground((600, 2000), (plane(depth_m),), stations_m=np.arange(12) * 4.0)
    (tmp_path / "a.sgt").write_text(sgt_text(ground.shoot(sources_m)))
    for view in VIEWS:
        outcome = doghouse("refraction", tmp_path / "a.sgt", "--view", view)
        assert outcome.status == 0
        assert len(outcome.out.splitlines()) > 2
        assert "nan" not in outcome.out


def test_record_files(doghouse, tmp_path):
    field = line(24)
    records = [
        shoot(field, x_m, length_s=0.4, strength=0.05 if x_m == 195 else 1)
        for x_m in range(-5, 240, 40)
    ]
    records[2] = replace(records[2], delay_s=records[2].delay_s + 0.02)
    files = [tmp_path / f"{number}.sg2" for number in range(len(records))]
    for path, record in zip(files, records, strict=True):
        write_shot(path, record)
    (late, timing), (weak, finding) = shot_findings(doghouse("qc", *files, "--json"))
    assert (late, timing["shift_s"]) == ("2.sg2", pytest.approx(-0.02, abs=0.002))
    assert (weak, finding["code"]) == ("5.sg2", "weak_shot")

    outputs = "--sgt", tmp_path / "a.sgt", "--plot", tmp_path / "a.png"
    outcome = doghouse("refraction", *files, tmp_path / "none.sg2", "--json", *outputs)
    assert outcome.status == 2
    assert outcome.json["layers"][1]["velocity_m_s"] == pytest.approx(1800, rel=0.02)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert not any(
        s["findings"] for s in doghouse("refraction", tmp_path / "a.sgt", "--json").json["shots"]
    )
    assert doghouse("export", *files, "--format", "sgt", "--out", tmp_path / "b.sgt").status == 0
    assert "ms late" in doghouse("refraction", tmp_path / "b.sgt").out


def test_a_spread_that_recorded_nothing_is_no_weak_shot(doghouse, tmp_path):
    field = line(12)
    for x_m in (5, 55, 105):
        record = shoot(field, x_m, length_s=0.3)
        write_shot(tmp_path / f"{x_m}.sg2", replace(record, samples=record.samples * (x_m != 55)))
    assert not shot_findings(doghouse("qc", tmp_path, "--json"))


def test_no_positions_give_no_model_and_say_why(doghouse, tmp_path):
    record = shoot(line(12), 55, length_s=0.3)
    (tmp_path / "a.sg2").write_bytes(seg2_bytes(record.samples[record.vertical], {"DELAY": -0.1}))
    result = doghouse("refraction", tmp_path / "a.sg2", "--json").json
    assert (result["layers"], result["rms_s"]) == ([], None)
    assert "--stations" in result["remarks"][-1]
    assert (
        doghouse(
            "export", tmp_path / "a.sg2", "--format", "sgt", "--out", tmp_path / "a.sgt"
        ).status
        == 2
    )


@pytest.mark.parametrize(
    "table",
    [
        "Depth (m),Time (ms),Offset (m)\n3,10,4\n4,11.314,4\n",
        "Tiefe;Laufzeit [s]\n3;0,010\n4;0,011314\n",
        "3 10\n4 11.314\n",
    ],
)
def test_an_uphole_table(doghouse, tmp_path, table):
    (tmp_path / "a.csv").write_text(table)
    (hole,) = doghouse("uphole", tmp_path / "a.csv", "--offset", 4, "--json").json["holes"]
    assert [one["vertical_time_s"] for one in hole["levels"]] == pytest.approx(
        [0.006, 0.008], rel=1e-3
    )
    assert "500" in doghouse("uphole", tmp_path / "a.csv", "--offset", 4).out


def test_a_vsp_record_and_bad_tables(doghouse, tmp_path):
    lags_s = np.maximum(np.arange(400) * 1e-3 - (0.02 + np.arange(12)[:, None] * 0.01), 0)
    samples = np.sin(400 * lags_s) * np.exp(-60 * lags_s) + np.random.default_rng(0).normal(
        0, 1e-3, lags_s.shape
    )
    (tmp_path / "a.sg2").write_bytes(seg2_bytes(samples.astype(np.float32)))
    (hole,) = doghouse("uphole", tmp_path / "a.sg2", "--depths", 40, 20, "--json").json["holes"]
    assert hole["layers"][-1]["velocity_m_s"] == pytest.approx(2000, rel=0.02)
    assert "--depths" in doghouse("uphole", tmp_path / "a.sg2").err
    (tmp_path / "a.csv").write_text("depth,time\n1,2\n2,4x1\n")
    outcome = doghouse("uphole", tmp_path / "a.csv")
    assert outcome.status == 2
    assert "'4x1' is no time" in outcome.err


def test_the_dmt_line(doghouse, field_data):
    outcome = doghouse("qc", field_data / "refraction-dmt", "--json")
    (_, note), (shot_id, timing) = shot_findings(outcome)
    assert (note["code"], note["severity"]) == ("positions", "info")
    assert (shot_id, timing["shift_s"]) == ("Rec_00006.seg2", pytest.approx(-0.07, abs=0.003))


def test_the_geometrics_line(doghouse, field_data):
    folder = field_data / "refraction-geometrics"
    assert not shot_findings(doghouse("qc", folder, "--json"))
    result = doghouse("refraction", folder / "field_example_02.sgt", "--json").json
    assert result["picks"] == 207
    assert result["rms_all_s"] < 0.0025
