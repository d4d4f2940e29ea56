import h5py
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.resistivity.files import ReadingsFile, encode_readings, read_readings
from acquisition.resistivity.store import import_soundings, read_soundings
from acquisition.session import open_session
from acquisition.state.shots import Origin
from acquisition.state.soundings import GoOn, Soundings, TypeReading
from acquisition.store.folder import sha256_of
from processing.errors import InputError
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading, Sounding
from tests.acquisition.resistivity.field import field

NUMBER = st.floats(allow_nan=False)
POINT = st.tuples(NUMBER, NUMBER, NUMBER)
VALUE = st.none() | NUMBER
READING = st.builds(
    Reading,
    layout=st.none()
    | st.builds(Layout, POINT, st.none() | POINT, POINT, st.none() | POINT, st.booleans()),
    electrodes=st.none() | st.tuples(*[st.integers(0, 9999)] * 4),
    voltage_v=VALUE,
    current_a=VALUE,
    written_rhoa_ohm_m=VALUE,
    stacks=st.none() | st.integers(0, 999),
    time_ns=st.none() | st.integers(0, 2**62),
    rejected=st.booleans(),
    note=st.sampled_from(["", "ρ is 'n/a'"]),
)


@given(st.lists(READING, max_size=3), st.text(max_size=9))
def test_a_file_gives_back_what_went_in(tmp_path_factory, readings, name):
    content = ReadingsFile("0001", 4, Sounding(name, tuple(readings), True, (name,)), 2, "m", name)
    path = tmp_path_factory.getbasetemp() / "readings.h5"
    path.write_bytes(encode_readings(content))
    assert read_readings(path) == content


async def test_a_file_is_imported_once_and_opens_with_plain_h5py(tmp_path):
    soundings = [Sounding(name, (Reading(Layout.wenner(2), voltage_v=0.25),)) for name in "ab"]
    for expected in (["0001", "0002"], []):
        async with open_session(tmp_path) as session:
            assert await import_soundings(session, soundings, Origin("a.csv", "0")) == expected
            (saved,) = session.state[Soundings].rows["0002"].files
    assert read_soundings(tmp_path) == soundings
    assert sha256_of(tmp_path / saved.path) == saved.sha256
    with h5py.File(tmp_path / saved.path) as file:
        assert file["readings"]["voltage_v"].tolist() == [0.25]
        assert file["readings"]["positions_m"][0, :, 0].tolist() == [-3, 3, -1, 1]


@pytest.mark.parametrize("damaged", [False, True])
async def test_a_reading_that_the_journal_missed_is_never_written_over(tmp_path, damaged):
    journal, first = tmp_path / "journal.jsonl", tmp_path / "soundings/0001-00001.h5"
    async with field(tmp_path, None) as crew:
        before = journal.read_bytes()
        await crew.session.send(TypeReading(resistance_ohm=1.0))
    journal.write_bytes(before)
    if damaged:
        first.write_bytes(first.read_bytes()[:500])
    async with field(tmp_path, None, sounding=None) as crew:
        assert crew.row.undecided is not damaged
        await crew.session.send(GoOn())
        await crew.session.send(TypeReading(resistance_ohm=2.0))
    problems = []
    (sounding,) = read_soundings(tmp_path, problems=problems)
    assert [reading.resistance_ohm for reading in sounding.readings] == [1, 2][damaged:]
    assert len(problems) == damaged
    if damaged:
        with pytest.raises(InputError, match=r"0001-00001\.h5: the file is damaged"):
            read_soundings(tmp_path)
