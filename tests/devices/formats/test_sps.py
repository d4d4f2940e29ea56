import asyncio
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.dataset import open_dataset
from acquisition.plan.reading import read_plan
from acquisition.session import open_session
from devices.formats.sps import is_sps_file, read_sps
from processing.errors import InputError
from processing.record import Position, Record, Source, Trace, TraceKind
from tests.segd_writer import Channel, Set, segd_bytes
from tests.sps_writer import point, relation, small_survey
from tests.synthetic import line, shoot

REVISIONS = ("0", "2.1")


def write(folder, files, encoding="ascii", end="\n"):
    for suffix, lines in files.items():
        (folder / f"line.{suffix}").write_bytes((end.join(lines) + end).encode(encoding))
    return folder


def blank(number, count=4, auxiliary=0):
    traces = [Trace("aux", kind=TraceKind.AUXILIARY)] * auxiliary
    traces += [Trace(str(n)) for n in range(count)]
    return Record(np.zeros((len(traces), 1)), 0.001, tuple(traces), number=number)


def stations_of(record):
    return [trace.station for trace in record.traces]


@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.parametrize(
    ("encoding", "end"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "")]
)
def test_records_get_their_own_spread(tmp_path, revision, encoding, end):
    survey = read_sps([write(tmp_path, small_survey(revision), encoding, end) / "line.x"])
    assert survey.problems == ()
    first, second = (survey.geometry.apply(blank(n, auxiliary=2)) for n in (7, 8))
    assert first.offsets_m[2:].tolist() == [10, 20, 30, 40]
    assert first.source == Source("30-100", Position(501_000, 4e6, 10), 6.5, uphole_s=0.009)
    assert stations_of(second) == ["aux", "aux", "20-106", "20-105", "20-104", "20-103"]
    assert "no sure relation for record 9" in survey.geometry.apply(blank(9)).notes[0]


@given(
    revision=st.sampled_from(REVISIONS),
    first=st.integers(1, 90_000),
    spacing=st.integers(1, 4),
    skip=st.integers(1, 3),
    count=st.integers(2, 12),
    components=st.sampled_from([1, 3]),
    together=st.booleans(),
)
def test_any_regular_relation(
    tmp_path_factory, revision, first, spacing, skip, count, components, together
):
    numbers = range(first, first + 40 * spacing, spacing)
    live, channels = numbers[::skip][:count], count * components
    spans = [(1 + part, channels - components + 1 + part) for part in range(components)]
    files = {
        "r": [point(revision, "R", 5, n, n, 0) for n in reversed(numbers)],
        "s": [point(revision, "S", 5, 1, 0, 0)],
        "x": [
            relation(revision, 1, (5, 1), span, 5, live[0], live[-1], components)
            for span in ([(1, channels)] if together else spans)
        ],
    }
    survey = read_sps([write(tmp_path_factory.mktemp("sps"), files)])
    assert survey.problems == ()
    record = survey.geometry.apply(blank(1, channels))
    assert record.offsets_m.tolist() == np.repeat(live, components).tolist()


@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.parametrize(
    ("extra", "codes", "placed"),
    [
        ((9, (30, 100), (1, 4), 20, 101, 105), ["channel_count"], 0),
        ((9, (30, 100), (4, 1), 20, 101, 104), ["channel_count"], 0),
        ((9, (30, 100), (1, 4), 20, 106, 109), ["no_receiver"], 3),
        ((9, (30, 100), (1, 4), 21, 101, 104), ["no_receiver"], 0),
        ((9, (30, 100), (1, 4), 20, 101, 104, 1, 2), ["no_receiver"], 0),
        ((9, (30, 101), (1, 4), 20, 101, 104), ["no_source"], 4),
        ((7, (30, 100), (4, 5), 20, 107, 108), ["channel_twice"], 0),
        ((7, (30, 102), (1, 4), 20, 101, 104), ["record_twice"], 0),
        ((7, (30, 100), (7, 8), 20, 107, 108), ["channel_gap"], 4),
        ((7, (30, 100), (1, 4), 20, 101, 104), [], 4),
    ],
)
def test_a_faulty_relation_is_named_and_places_nothing_wrongly(
    tmp_path, revision, extra, codes, placed
):
    files = small_survey(revision)
    files["x"].append(relation(revision, *extra))
    survey = read_sps([write(tmp_path, files)])
    assert [(p.code, p.place.line, p.record) for p in survey.problems] == [
        (code, 3, extra[0]) for code in codes
    ]
    assert np.isfinite(survey.geometry.apply(blank(extra[0])).receivers_m[:, 0]).sum() == placed
    assert survey.geometry.apply(blank(8)).offsets_m.tolist() == [40, 30, 20, 10]


def test_faulty_points(tmp_path):
    files = small_survey("2.1")
    files["r"] += [
        point("2.1", "R", 20, 101, 500_000, 4e6),
        point("2.1", "R", 20, 110, 500_000, 4e6).replace("500000", "5000O0"),
        point("2.1", "R", 20, 111, 0, 0),
    ]
    files["s"].append(point("2.1", "S", 30, 104, 500_000, 4e6))
    survey = read_sps([write(tmp_path, files)])
    codes = ["point_twice", "unreadable", "no_position", "unused_source"]
    assert [problem.code for problem in survey.problems] == codes
    assert "line.r, line 10: the easting, in columns 47-55" in survey.problems[1].message
    assert survey.geometry.positions[-1] is None


@pytest.mark.parametrize(
    "header", [f"{'H20 Description of grid units':32}Feet;", f"{'H201Factor to metre':32}0.3048"]
)
def test_feet_and_points_without_relations(tmp_path, header):
    files = {
        "r": [header, point("0", "R", "LINE A", 2, 100, 0)],
        "s": [header, point("0", "S", "LINE A", 1, 0, 0)],
    }
    record = read_sps([write(tmp_path, files)]).geometry.apply(
        replace(blank(7), source=Source("1"))
    )
    assert record.offsets_m[2] == pytest.approx(30.48)
    assert record.notes == ("The SPS files place no receiver for 3 channels.",)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "table").write_text("Station x y\nS1 10 20\nR2 30 40\n")
    for path, message in ((tmp_path, "no SPS file"), (tmp_path / "table", "not an SPS file")):
        with pytest.raises(InputError, match=message):
            read_sps([path])


def test_import_journals_the_geometry_once(doghouse, tmp_path):
    rows = np.random.default_rng(0).normal(size=(4, 100))
    (tmp_path / "8.segd").write_bytes(segd_bytes([Set([Channel(row) for row in rows])], 8))
    out = tmp_path / "out"
    write(tmp_path, small_survey("0"))
    for _ in range(2):
        assert doghouse("import", tmp_path / "8.segd", "--sps", tmp_path, "--out", out).status == 0
    assert (out / "journal.jsonl").read_text().count('"place_spreads"') == 1
    (shot,) = doghouse("qc", out, "--json").json["shots"]
    assert [trace["offset_m"] for trace in shot["traces"]] == [40, 30, 20, 10]
    assert "--sps" not in str(shot["findings"])


def test_an_export_reads_back_to_the_same_geometry(doghouse, tmp_path):
    field = line(6)
    records = []
    for number, (name, x_m) in enumerate((("7", 0.0), ("3-8", 15.0), ("3-8", 17.5)), 1):
        record = shoot(field, x_m, length_s=0.05)
        traces = list(record.traces)
        traces[:3] = [Trace("aux", kind=TraceKind.AUXILIARY)] * 3
        source = Source(name, Position(x_m, 0.0, 1.5), 2.0, uphole_s=0.004)
        records.append(replace(record, traces=tuple(traces), source=source, number=number))

    async def store():
        async with open_session(tmp_path / "survey", None) as session:
            for record in records:
                await session.save_shot(record)

    asyncio.run(store())
    doghouse("export", tmp_path / "survey", "--format", "sps", "--out", tmp_path / "sps")
    assert doghouse("sps", tmp_path / "sps", "--json").json["problems"] == []
    geometry = read_sps([tmp_path / "sps"]).geometry
    for shot in open_dataset([tmp_path / "survey"]).shots():
        found = geometry.apply(blank(shot.record.number, len(shot.record.traces) - 3, auxiliary=3))
        assert (found.source, found.stations) == (shot.record.source, shot.record.stations)
        assert found.receivers_m[3:] == pytest.approx(shot.record.receivers_m[3:], abs=0.051)


def test_a_plan_from_sps_or_from_tables(doghouse, tmp_path):
    out = tmp_path / "survey.toml"
    assert doghouse("plan", "--sps", write(tmp_path, small_survey("2.1")), "--out", out).status == 0
    plan = read_plan(out).plan
    assert plan.stations_by_name["20-108"].position == Position(501_080, 4e6, 10)
    assert [(p.name, p.depth_m) for p in plan.shot_points] == [("30-100", 6.5), ("30-102", 6.5)]
    (tmp_path / "table").write_text('Estación;X (ft);Y (ft)\nA"1;10;0\nB;20,5;0\n', "cp1252")
    tables = ("--stations", tmp_path / "table", "--shot-points", tmp_path / "table", "--out", out)
    assert "--force" in doghouse("plan", *tables).err
    assert doghouse("plan", *tables, "--force").status == 0
    plan = read_plan(out).plan
    assert [(s.name, s.x_m) for s in plan.stations] == [('A"1', 3.048), ("B", 6.248)]
    assert len(plan.shot_points) == 2


def test_the_real_sets(doghouse, field_data):
    def checked(*paths):
        outcome = doghouse("sps", *paths, "--json")
        counts = [outcome.json[key] for key in ("sources", "receivers", "relations")]
        return outcome.status, counts, {(p["line"], p["record"]) for p in outcome.json["problems"]}

    folder = field_data / "sps/synthetic-rev2.1"
    points = folder / "l2sall.txt", folder / "l2rall.txt"
    assert checked(field_data / "sps/poland") == (0, [251, 782, 251], set())
    assert checked(*points, folder / "l2xall.txt") == (0, [140, 550, 560], set())
    assert checked(*points, folder / "l2xallERRORS.txt") == (
        2,
        [140, 550, 560],
        {(15, 9), (20, 10)},
    )
    record = read_sps([field_data / "sps/poland"]).geometry.apply(blank(231, 282))
    assert (record.source.point, stations_of(record)[::281]) == ("701", ["561", "842"])
    assert sum(is_sps_file(path) for path in field_data.rglob("*") if path.is_file()) == 7
