import numpy as np

from processing import corrections as c
from processing.record import EAST, UP, Position, Record, Source, Trace

RECORD = Record(
    np.zeros((3, 5)),
    0.001,
    tuple(Trace(str(n), position=Position(10.0 * n), axis=UP) for n in (1, 2, 3)),
    source=Source("7", Position(0.0)),
)


def test_geometry():
    moved = c.PlaceStations({"2": Position(3.0, 4.0)}).apply(RECORD)
    assert moved.offsets_m.tolist() == [10, 5, 30]
    assert c.PlaceSources({"7": Position(30.0)}).apply(RECORD).offsets_m.tolist() == [20, 10, 0]
    assert c.SetOffsets(-5, 4).apply(RECORD).offsets_m.tolist() == [5, 1, 3]
    swapped = c.RemapChannels((1, 3), (3, 1)).apply(RECORD)
    assert [trace.station for trace in swapped.traces] == ["3", "2", "1"]
    assert swapped.offsets_m.tolist() == [30, 20, 10]


def test_an_edited_pick_moves_with_its_samples():
    shifted = c.SetDelay(-0.25).apply(c.EditPick(2, 0.5).apply(RECORD))
    assert (shifted.delay_s, shifted.traces[1].edited_pick_s) == (-0.25, 0.25)


def test_an_edited_pick_can_be_handed_back():
    assert c.ReleasePick(2).apply(c.EditPick(2, 0.5).apply(RECORD)).traces == RECORD.traces


def test_positions_that_match_no_name_are_not_passed_over_in_silence():
    asking = RECORD.noted("Give positions with --stations.")
    assert c.PlaceStations(dict.fromkeys("123", Position(1.0))).apply(asking).notes == ()
    assert (
        "lack 2 of the record's 3" in c.PlaceStations({"2": Position(1.0)}).apply(asking).notes[1]
    )
    assert "point '7'" in c.PlaceSources({"8": Position(1.0)}).apply(RECORD).notes[0]


def test_kills_and_axes():
    record = c.OrientStation("3", (EAST,)).apply(c.KillTraces((1,)).apply(RECORD))
    assert record.vertical.tolist() == [False, True, False]
    assert c.KillTraces((1,), killed=False).apply(record).seismic.all()
