import subprocess
import sys
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def started():
    """Start the command as its own process, which is killed at the end of the block if need be."""

    @contextmanager
    def start(*arguments):
        command = [sys.executable, "-m", "doghouse", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **pipes) as process:
            try:
                yield process
            finally:
                process.kill()

    return start
