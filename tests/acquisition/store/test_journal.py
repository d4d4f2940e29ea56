import json

import pytest

from acquisition.state.log import Note
from acquisition.state.run import Started
from acquisition.store.journal import Journal
from processing.errors import InputError

NOTES = [Note(time_ns=n + 1, text=text) for n, text in enumerate(['a\n"b"', "Ω\u2028", "c"])]


@pytest.fixture
def path(tmp_path):
    Journal(tmp_path / "journal.jsonl").append(NOTES)
    return tmp_path / "journal.jsonl"


def test_it_is_plain_json_lines(path):
    assert [json.loads(line)["text"] for line in path.read_bytes().splitlines()] == [
        n.text for n in NOTES
    ]


def test_a_write_torn_anywhere_needs_no_repair(path):
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        journal = Journal(path)
        before = journal.read_new()
        assert before == NOTES[: whole[:size].count(b"\n")]
        journal.append([NOTES[0]])
        again = Journal(path)
        assert (again.read_new(), again.damage) == ([*before, NOTES[0]], [])


def test_any_changed_byte_is_noticed_and_spares_the_far_lines(path):
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        journal = Journal(path)
        events = journal.read_new()
        assert journal.damage, place
        assert events
        assert all(event in NOTES for event in events)


def test_a_missing_line_is_noticed(path):
    first, _, third = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(first + third)
    journal = Journal(path)
    journal.read_new()
    assert journal.damage == ["lines are missing or misplaced before line 2"]


def test_a_newer_format_is_refused(tmp_path):
    Journal(tmp_path / "j").append([Started(format_version=99, software="", plan_sha256="")])
    with pytest.raises(InputError, match="Upgrade Doghouse"):
        Journal(tmp_path / "j").read_new()
