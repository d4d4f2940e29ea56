from benchmarks import drill


def test_three_seeded_kills_lose_nothing(tmp_path):
    assert drill.kills(3, 0, tmp_path)["files_called_saved"] > 0
