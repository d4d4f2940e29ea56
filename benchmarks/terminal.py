"""Running `doghouse` on a pty, so that the console draws as it does for a user. POSIX only."""

import contextlib
import os
import termios
import threading
from collections.abc import Iterator

import psutil

from benchmarks import DOGHOUSE

_ROWS, _COLUMNS = 48, 160
_KEPT_BYTES = 1 << 20


class Terminal:
    def __init__(self, process: psutil.Popen, master: int) -> None:
        self.process = process
        self._master = master
        self._shown = b""
        self._changed = threading.Condition()

    def wait_for(self, text: str) -> None:
        with self._changed:
            assert self._changed.wait_for(lambda: text.encode() in self._shown, 120), text

    def read(self) -> None:
        with contextlib.suppress(OSError):
            while data := os.read(self._master, _KEPT_BYTES):
                with self._changed:
                    self._shown = self._shown[-_KEPT_BYTES:] + data
                    self._changed.notify_all()


@contextlib.contextmanager
def on_terminal(*arguments: object) -> Iterator[Terminal]:
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (_ROWS, _COLUMNS))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    environment = os.environ | {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
    with psutil.Popen([*DOGHOUSE, *map(str, arguments)], env=environment, **streams) as process:
        os.close(slave)
        terminal = Terminal(process, master)
        threading.Thread(target=terminal.read, daemon=True).start()
        try:
            yield terminal
        finally:
            if process.poll() is None:
                process.terminate()
    os.close(master)
