import subprocess
import sys

LISTING = "import sys, tui.app, tui.tabs; tui.tabs.pane_types(); print(*sys.modules)"


def test_the_console_starts_without_the_libraries_that_are_slow_to_load():
    loaded = set(subprocess.check_output([sys.executable, "-c", LISTING], text=True).split())
    slow = {f"scipy.{name}" for name in ("fft", "linalg", "ndimage", "sparse", "special")}
    assert "tui.panes.shots" in loaded
    assert not loaded & {"numba", "matplotlib", *slow}
