import asyncio
import csv
import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
import segyio

from acquisition.plan.reading import parse_plan
from acquisition.session import open_session
from acquisition.state.log import Note
from acquisition.state.shots import Correct, SetShotStatus, ShotStatus
from devices.formats.records import read_records
from processing.corrections import KillTraces, MoveSource, ShiftTime
from processing.record import Position, Source
from tests.synthetic import line, shoot

FIELD = line(4)
RECORDS = [
    replace(
        shoot(FIELD, x_m, length_s=0.2),
        source=Source(point, Position(x_m, 0.0, 1.5), 2.0, 0.25, 1, 0.004),
    )
    for point, x_m in (("7", -5.0), ("8", 15.0), ("8", 15.0))
]
T = segyio.TraceField


def stored(root, records, *entries):
    async def write():
        plan = parse_plan('survey = {name = "Côte \\u001b[1m", crs = "EPSG:32631"}')
        async with open_session(root, plan) as session:
            for record in records:
                await session.save_shot(record)
            for entry in entries:
                await session.send(entry)

    asyncio.run(write())
    return root


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return stored(
        tmp_path_factory.mktemp("survey"),
        RECORDS,
        SetShotStatus(shot_id="00002", status=ShotStatus.VOID),
        Correct(correction=KillTraces((4,)), shot_ids=("00003",)),
        Correct(correction=ShiftTime(0.0125), shot_ids=("00003",)),
        Correct(correction=MoveSource(Position(15.25, 1.0, 1.5)), shot_ids=("00003",)),
        Note(text="=1+1", by="=cmd|'/c calc'"),
    )


def test_segy_has_the_corrections_and_no_voided_shot(doghouse, survey, tmp_path):
    out = tmp_path / "line.sgy"
    outcome = doghouse("export", survey, "--format", "segy", "--out", out)
    assert "times shifted by +12.5 ms" in outcome.err
    with segyio.open(out, ignore_geometry=True) as file:
        np.testing.assert_array_equal(
            file.trace.raw[:], np.vstack([RECORDS[0].samples, RECORDS[2].samples])
        )
        first, last = file.header[0], file.header[23]
        assert [
            first[key]
            for key in (T.FieldRecord, T.DelayRecordingTime, T.SourceUpholeTime, T.offset)
        ] == [1, -100, 4, 5]
        assert (last[T.FieldRecord], last[T.DelayRecordingTime], last[T.ScalarTraceHeader]) == (
            3,
            -875,
            -10,
        )
        assert (last[T.SourceX], last[T.GroupX], last[T.SourceGroupScalar]) == (
            15_250,
            30_000,
            -1000,
        )
        assert list(file.attributes(T.TraceIdentificationCode)[12:18]) == [12, 13, 14, 2, 13, 14]
        assert "channels 4 killed" in file.text[0].decode("latin-1")
    again = list(read_records(out))
    assert [trace.axis for trace in again[0].traces] == [trace.axis for trace in RECORDS[0].traces]
    assert (again[1].delay_s, again[1].time_ns) == (-0.0875, RECORDS[2].time_ns)
    assert doghouse("export", survey, "--format", "segy", "--out", out).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["line.sgy"]


def test_a_real_line_reads_back_in_obspy(doghouse, field_data, tmp_path):
    folder = field_data / "refraction-dmt"
    files = [folder / "Rec_00002.seg2", folder / "Rec_00019.seg2"]
    geometry = ("--stations", folder / "receivers.geo", "--shot-points", folder / "shots.geo")
    assert (
        doghouse(
            "export", *files, *geometry, "--format", "segy", "--out", tmp_path / "a.sgy"
        ).status
        == 0
    )
    traces = obspy.read(tmp_path / "a.sgy", unpack_trace_headers=True)
    originals = [trace for file in files for trace in obspy.read(file)]
    receivers_m = np.loadtxt(folder / "receivers.geo")[:60, 1]
    for index, (trace, original) in enumerate(zip(traces, originals, strict=True)):
        header = trace.stats.segy.trace_header
        np.testing.assert_array_equal(trace.data, original.data)
        assert (trace.stats.delta, header.delay_recording_time) == (0.00025, -200)
        assert header.group_coordinate_x / 1000 == pytest.approx(receivers_m[index % 60])
    assert traces[0].stats.segy.trace_header.source_coordinate_x == 1920


def test_what_segy_cannot_hold_is_reported(doghouse, tmp_path):
    samples = np.full(RECORDS[0].samples.shape, 2.0**30 + 1)
    samples[0, 0] = np.nan
    root = stored(tmp_path / "s", [replace(RECORDS[0], dt_s=62.5e-6, samples=samples)])
    outcome = doghouse("export", root, "--format", "segy", "--out", tmp_path / "a.sgy")
    assert "62.5 µs need revision 2" in outcome.err
    assert "00001 has gaps" in outcome.err
    (record,) = read_records(tmp_path / "a.sgy")
    assert (record.dt_s, record.samples[1, 1]) == (62.5e-6, 2**30 + 1)


def test_sps_columns(doghouse, survey, tmp_path):
    doghouse("export", survey, "--format", "sps", "--out", tmp_path / "line.sps")
    lines = {
        path.suffix: [row for row in path.read_text().splitlines() if row[0] != "H"]
        for path in tmp_path.iterdir()
    }
    assert {len(row) for rows in lines.values() for row in rows} == {80}
    source = lines[".sps"][0]
    spans = (
        (1, 11),
        (11, 21),
        (23, 24),
        (30, 34),
        (38, 40),
        (46, 55),
        (55, 65),
        (65, 71),
        (71, 80),
    )
    assert [float(source[a:b]) for a, b in spans] == [1, 7, 1, 2, 4, -5, 0, 1.5, 318221320]
    assert [(float(row[11:21]), float(row[46:55])) for row in lines[".rps"]] == [
        (101 + n, 10 * n) for n in range(4)
    ]
    spans = ((7, 15), (27, 37), (38, 43), (43, 48), (48, 49), (59, 69), (69, 79))
    assert [float(lines[".xps"][4][a:b]) for a, b in spans] == [3, 8, 2, 11, 3, 101, 104]


def test_csv_accounts_for_every_charge_and_keeps_text_as_text(doghouse, survey, tmp_path):
    assert doghouse("export", survey, "--format", "csv", "--out", tmp_path).status == 0
    tables = {
        path.stem: list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        for path in tmp_path.iterdir()
    }
    assert [(row["charge_kg"], row["status"]) for row in tables["explosives"]] == [
        ("0.25", status) for status in ("recorded", "void", "recorded")
    ]
    assert (
        tables["observer_log"][2]["x_m"],
        len(tables["traces"]),
        len(tables["corrections"]),
    ) == ("15.25", 24, 3)
    assert not any(
        cell.startswith("=") for table in tables.values() for row in table for cell in row.values()
    )


def test_geojson_is_in_degrees(doghouse, survey, tmp_path):
    doghouse("export", survey, "--format", "geojson", "--out", tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [feature["properties"]["kind"] for feature in features] == ["station"] * 4 + ["shot"] * 2
    assert features[0]["geometry"]["coordinates"] == pytest.approx([-1.488744, 0], abs=1e-6)


def test_shots_as_miniseed_where_there_are_no_streams(doghouse, survey, tmp_path):
    doghouse("export", survey, "--format", "mseed", "--out", tmp_path / "a.mseed")
    trace = obspy.read(tmp_path / "a.mseed").select(id="XX.102..DPN")[0]
    np.testing.assert_array_equal(trace.data, RECORDS[0].samples[4])
    assert trace.stats.starttime.ns == RECORDS[0].time_ns - 100_000_000


def test_a_sheet_goes_through_a_survey_and_out_again(doghouse, tmp_path):
    (tmp_path / "ves.csv").write_text("AB/2,MN/2,rhoa\n2,0.5,100\n5,0.5,80\n10,0.5,55\n")
    assert doghouse("import", tmp_path / "ves.csv", "--out", tmp_path / "s").status == 0
    for kind, name in (("csv", "out.csv"), ("unified", "out.ohm")):
        assert (
            doghouse("export", tmp_path / "s", "--format", kind, "--out", tmp_path / name).status
            == 0
        )
        (sounding,) = doghouse("sounding", tmp_path / name, "--json").json["soundings"]
        assert [reading["rhoa_ohm_m"] for reading in sounding["readings"]] == [100, 80, 55]
