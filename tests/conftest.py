import json
import logging
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from doghouse.cli import run

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

FIELD_FILES = Path(os.environ.get("DOGHOUSE_FIELD_FILES", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def field_files():
    """Real records, sheets and transcripts, which are not ours to distribute."""
    if not (FIELD_FILES / "data").is_dir():
        pytest.skip("the real field files are absent; set DOGHOUSE_FIELD_FILES to their folder")
    return FIELD_FILES


@pytest.fixture(scope="session")
def field_data(field_files):
    return field_files / "data"


@pytest.fixture(scope="session")
def expected(field_data):
    """What independent readers find in each real file."""
    return json.loads((field_data / "expected.json").read_text())


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def doghouse(capsys):
    """Run a command line in this process: `doghouse("qc", path, "--json").json`."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        outcome = Outcome(status, *capsys.readouterr())
        assert "a fault of its own" not in outcome.err, outcome.err
        return outcome

    return call


@pytest.fixture(autouse=True)
def no_swallowed_failures(caplog):
    """Failures of tasks, listeners and checks are survived in the field, but fail a test."""
    caplog.set_level(logging.DEBUG, "acquisition.qc.assessment")
    yield
    ours = ("acquisition.desk", "acquisition.qc.assessment")
    failures = [record for record in caplog.get_records("call") if record.name in ours]
    assert not failures, logging.Formatter().format(failures[0])


pytest_plugins = ["doghouse.testing"]
