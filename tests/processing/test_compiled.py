import os
import subprocess
import sys

import pytest

SCRIPT = """
from processing.compiled import kernel

@kernel
def double(x):
    return 2 * x

assert double(2) == 4
print(sum(double.made.stats.cache_hits.values()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder lies elsewhere")
@pytest.mark.parametrize(("has_a_home", "hits"), [(True, ["0", "1"]), (False, ["0", "0"])])
def test_kernels_run_and_cache_where_the_install_is_read_only(tmp_path, has_a_home, hits):
    (tmp_path / "script.py").write_text(SCRIPT)
    # A file in a folder's place stops even root from writing there.
    (tmp_path / "__pycache__").touch()
    home = tmp_path / ("home" if has_a_home else "__pycache__/home")
    environment = os.environ | {"XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, tmp_path / "script.py"]
    assert [subprocess.check_output(command, env=environment, text=True)[0] for _ in hits] == hits
