"""A serial port, or any pyserial URL. One thread opens, reads and closes it, and one writes."""

import asyncio
import contextlib
import errno
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from typing import Any, Protocol

import serial

from devices.driver import LinkError, PortInUseError
from devices.links.link import CONNECT_TIMEOUT_S, MOST_UNREAD_BYTES, WRITE_TIMEOUT_S, Inbox, Link
from devices.links.tcp import open_tcp
from devices.links.urls import address_of, redacted
from processing.errors import InputError

_TCP_SCHEMES = ("socket", "tcp")
_POLL_S = 0.1


class SerialLink(Link, Protocol):
    def set_baud(self, baud: int) -> None: ...


def check_serial_url(url: str) -> str:
    """Return `url`, or raise `InputError` if it could never be opened."""
    scheme, has_scheme, _ = url.lower().partition("://")
    if has_scheme and scheme in (*_TCP_SCHEMES, "rfc2217"):
        address_of(url, (scheme,), None)
    elif not url.strip() or "\0" in url or (has_scheme and not _has_handler(scheme)):
        raise InputError(
            f"'{redacted(url)}' is not a serial port. Give one such as /dev/ttyUSB0 or COM3, or "
            "socket://HOST:PORT; `doghouse devices` lists them."
        )
    return url


def _has_handler(scheme: str) -> bool:
    packages = serial.protocol_handler_packages
    return scheme.isalnum() and any(find_spec(f"{name}.protocol_{scheme}") for name in packages)


@contextlib.asynccontextmanager
async def open_serial(
    url: str, baud: int = 9600, *, keep_backlog: bool = False, **settings: Any
) -> AsyncIterator[SerialLink]:
    """Open the port for this process alone. `settings` are pyserial's: `parity`, `rtscts`, ...

    Bytes from before the port was opened are stale and thrown away, unless `keep_backlog`.
    """
    if url.lower().startswith(tuple(f"{scheme}://" for scheme in _TCP_SCHEMES)):
        # pyserial's own handler discards the first bytes of a connection, and the last.
        async with open_tcp(*address_of(url, _TCP_SCHEMES, None)) as connection:
            yield connection
        return
    link = _Port(url, {"baudrate": baud, **settings}, keep_backlog)
    try:
        await link.open()
        yield link
    finally:
        await link.close()


class _Port:
    def __init__(self, url: str, settings: dict[str, Any], keep_backlog: bool) -> None:
        self._url = url
        self._place = redacted(url)
        self._settings = settings
        self._keep_backlog = keep_backlog
        self._loop = asyncio.get_running_loop()
        self._inbox = Inbox()
        self._port: Any = None
        self._in_use = False
        self._new_baud: int | None = None
        self._tried = asyncio.Event()
        self._closed = asyncio.Event()
        self._stop = threading.Event()
        self._writer = ThreadPoolExecutor(1, "serial-write")

    async def open(self) -> None:
        threading.Thread(target=self._serve, name="serial-read", daemon=True).start()
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await self._tried.wait()
        except TimeoutError:
            raise LinkError(f"{self._place} does not open. Plug the adapter in again.") from None
        if self._port is None:
            raise (PortInUseError if self._in_use else LinkError)(self._inbox.failure)

    async def close(self) -> None:
        self._stop.set()
        self._writer.shutdown(wait=False, cancel_futures=True)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(10 * _POLL_S):
                await self._closed.wait()

    async def read(self) -> bytes:
        await self._inbox.wait()
        return self._inbox.take()

    def unread(self) -> bytes:
        return self._inbox.take()

    async def write(self, data: bytes) -> None:
        if self._inbox.failure or self._stop.is_set():
            raise LinkError(self._inbox.failure or f"{self._place} is closed.")
        try:
            async with asyncio.timeout(2 * WRITE_TIMEOUT_S):
                await self._loop.run_in_executor(self._writer, self._port.write, data)
        except Exception as error:  # A port that vanishes raises all sorts.
            self._inbox.fail(self._lost())
            raise LinkError(self._lost()) from error

    def set_baud(self, baud: int) -> None:
        self._new_baud = baud

    def _serve(self) -> None:
        try:
            self._port = self._open_port()
            self._tell(self._tried.set)
            self._read_port()
        except Exception as error:
            self._tell(self._inbox.fail, self._lost() if self._port else self._why_not(error))
        finally:
            with contextlib.suppress(Exception):
                if self._inbox.failure:  # A stuck command must not leave later.
                    self._port.reset_output_buffer()
            with contextlib.suppress(Exception):
                self._port.close()
            self._tell(self._tried.set)
            self._tell(self._closed.set)

    def _open_port(self) -> Any:
        port: Any = serial.serial_for_url(
            self._url, do_not_open=True, timeout=_POLL_S, exclusive=True, **self._settings
        )
        if not self._url.lower().startswith("rfc2217://"):  # It refuses a write time-out.
            port.write_timeout = WRITE_TIMEOUT_S
        if self._keep_backlog:
            port.reset_input_buffer = port._reset_input_buffer = lambda: None
        port.open()
        return port

    def _read_port(self) -> None:
        while not self._stop.is_set():
            if baud := self._new_baud:
                self._port.baudrate, self._new_baud = baud, None
            if self._inbox.size >= MOST_UNREAD_BYTES:
                self._stop.wait(_POLL_S)
            elif data := self._port.read(self._port.in_waiting or 1):
                self._tell(self._inbox.put, data)

    def _tell(self, callback: Callable[..., object], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _lost(self) -> str:
        return f"{self._place} is gone. Check the adapter and its cable."

    def _why_not(self, error: Exception) -> str:
        code, text = getattr(error, "errno", None), redacted(str(error))
        # Windows gives no code, and calls a busy port's error a denial of access.
        if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in text):
            self._in_use = True
            return f"{self._place} is in use. Close the other program that has it open."
        if code == errno.ENOENT or "FileNotFoundError" in text:
            return f"{self._place} does not exist. Plug it in; `doghouse devices` lists the ports."
        if code == errno.EACCES:
            return f"{self._place}: permission denied. Join the port's group (usually dialout)."
        return f"{self._place} can't be opened as a serial port ({text}). Check the name."
