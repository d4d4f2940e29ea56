import re
import tomllib

import pytest

from acquisition.plan.model import Plan
from acquisition.plan.reading import parse_plan
from acquisition.plan.writing import template


def test_init_writes_a_valid_file_and_never_overwrites_unasked(doghouse, tmp_path):
    path = tmp_path / "survey.toml"
    assert doghouse("init", path).status == 0
    assert doghouse("check", path, "--json").json["channels"] == 9
    path.write_text("mine")
    assert (doghouse("init", path).status, path.read_text()) == (2, "mine")


def test_the_template_shows_the_defaults_and_examples_that_parse():
    text = template()
    written = parse_plan(text).plan
    assert (
        written.model_copy(
            update={"stations": (), "shot_points": (), "devices": (), "spread": Plan().spread}
        )
        == Plan()
    )
    assert "# No shot is asked for with less room on the disk.\nmin_free_mb" in text
    for example in re.findall(r"^# (\w+ = .*)$", text, re.M):
        assert "…" not in example
        assert tomllib.loads(example)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[record]\nlenght_s = 2", "unknown key 'record.lenght_s'. Did you mean 'length_s'?"),
        ("[[stations]]\nname = 1\nx = 0", "unknown key 'stations[1].x'. Did you mean 'x_m'?"),
        ("[[stations]]\nnmae = 1", "Did you mean 'name'?"),
        ("[recrod]", "Did you mean 'record'?"),
        ("record.length_s = -1", "record.length_s is -1, but it should be greater than 0."),
        ("record.length_s = nan", "record.length_s"),
        ("stations = [{name = 1}, {name = '1'}]", "two stations are named '1'"),
        ("[[devices]]\nname = 'a'\ndriver = 'seedlnk'\nurl = 'tcp://127.0.0.1:1'", "seedlink"),
        ("survey.crs = 'EPSG:4326'", "not in metres"),
        ("a = = 1", "line 1"),
    ],
)
def test_a_wrong_key_or_value_is_named(doghouse, tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    outcome = doghouse("check", tmp_path / "s.toml")
    assert (outcome.status, len(outcome.err.splitlines())) == (2, 1)
    assert "s.toml" in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(doghouse, tmp_path, encoding):
    (tmp_path / "s.toml").write_text(
        '# Côte\nstations =\xa0[{name = "é", x_m = 1}]\n', encoding, newline="\r\n"
    )
    assert doghouse("check", tmp_path / "s.toml", "--json").json["stations"] == 1
