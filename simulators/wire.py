"""The instrument's end of a link: a pty, or a TCP port on loopback."""

import asyncio
import contextlib
import os
import select
import sys
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path

from simulators.faults import Fault, Faults

__all__ = ["Connection", "Fault", "Faults", "Wire", "serial_wire", "serve_tcp"]
_POLL_S = 0.02
_MOST_CHUNKS = 1024


class Connection:
    """One client. Both calls raise `ConnectionError` once it has gone."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, faults: Faults
    ) -> None:
        self._reader, self._writer, self._faults = reader, writer, faults

    async def read(self) -> bytes:
        while data := await self._reader.read(65536):
            if not self._faults.strikes(Fault.DEAF):
                return data
        raise ConnectionResetError

    async def write(self, *frames: bytes, intact: bool = False) -> None:
        """Faults strike frame by frame. Only a stall touches what is sent `intact`."""
        await self._faults.over(Fault.STALL)
        if self._writer.is_closing():
            raise ConnectionResetError
        self._writer.write(b"".join(frames if intact else self._faults.mangle(frames)))
        await self._writer.drain()

    def close(self) -> None:
        self._writer.close()


@contextlib.asynccontextmanager
async def serve_tcp(
    serve: Callable[[Connection], Awaitable[None]], faults: Faults, port: int = 0
) -> AsyncIterator[int]:
    """Run `serve` for each client on loopback, and yield the port."""
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def attend(connection: Connection) -> None:
        with contextlib.suppress(ConnectionError):
            await serve(connection)

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if faults.active(Fault.UNPLUG) or not server.is_serving():
            writer.transport.abort()
            return
        task = asyncio.create_task(attend(Connection(reader, writer, faults)))
        clients[task] = writer
        task.add_done_callback(lambda task: clients.pop(task).close())

    def break_all() -> None:
        for task, writer in clients.items():
            writer.transport.abort()
            task.cancel()

    server = await asyncio.start_server(accept, "127.0.0.1", port)
    faults.on_unplug.append(break_all)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        faults.on_unplug.remove(break_all)
        server.close()
        break_all()
        await asyncio.gather(*clients, return_exceptions=True)
        await asyncio.sleep(0)


class Wire:
    """A serial cable. It outlives its listeners, and what is sent while none listens is lost."""

    def __init__(self, faults: Faults) -> None:
        self.url = ""
        self.faults = faults
        self.connected = asyncio.Event()
        """Set while a driver has the port open."""
        self._heard: asyncio.Queue[bytes] = asyncio.Queue(_MOST_CHUNKS)
        self._send: Callable[[bytes], Awaitable[None]] | None = None
        self._turn = asyncio.Lock()

    async def read(self) -> bytes:
        """The next bytes from the driver. It never fails, and cancelling it loses nothing."""
        return await self._heard.get()

    def unread(self) -> bytes:
        """What the driver has sent and was not read yet, without waiting."""
        return b"".join(self._heard.get_nowait() for _ in range(self._heard.qsize()))

    async def write(self, *frames: bytes) -> None:
        """Faults strike frame by frame. It waits through a stall or for a slow listener."""
        async with self._turn:
            await self.faults.over(Fault.STALL)
            if self._send:
                with contextlib.suppress(OSError):
                    await self._send(b"".join(self.faults.mangle(frames)))

    def _hear(self, data: bytes) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._heard.put_nowait(data)

    def _attach(self, send: Callable[[bytes], Awaitable[None]] | None) -> None:
        self._send = send
        (self.connected.set if send else self.connected.clear)()

    async def _attend(self, client: Connection) -> None:
        async def send(data: bytes) -> None:
            await client.write(data, intact=True)

        self._attach(send)
        try:
            while True:
                self._hear(await client.read())
        finally:
            if self._send is send:
                self._attach(None)


class _Pty:
    """A pty behind a link of a fixed name, so that it can be unplugged and come back."""

    def __init__(self, wire: Wire, path: Path) -> None:
        self._wire, self._path = wire, path
        self._loop = asyncio.get_running_loop()
        self._master: int | None = None
        self._plug()

    def _plug(self) -> None:
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._path.symlink_to(os.ttyname(slave))
        os.close(slave)
        os.set_blocking(self._master, False)

    def unplug(self) -> None:
        if self._master is not None:
            self._hang_up()
            self._path.unlink()
            os.close(self._master)
            self._master = None

    async def watch(self) -> None:
        while True:
            if self._master is None:
                await self._wire.faults.over(Fault.UNPLUG)
                self._plug()
            elif not self._wire.connected.is_set():
                poll = select.poll()
                poll.register(self._master, select.POLLIN)
                if not any(events & select.POLLHUP for _, events in poll.poll(0)):
                    self._loop.add_reader(self._master, self._read, self._master)
                    self._wire._attach(self._send)
            await asyncio.sleep(_POLL_S)

    def _hang_up(self) -> None:
        if self._master is not None:
            self._loop.remove_reader(self._master)
        self._wire._attach(None)

    def _read(self, master: int) -> None:
        try:
            data = os.read(master, 65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        elif not self._wire.faults.strikes(Fault.DEAF):
            self._wire._hear(data)

    async def _send(self, data: bytes) -> None:
        while data and self._master is not None and self._wire.connected.is_set():
            try:
                data = data[os.write(self._master, data) :]
            except BlockingIOError:
                await asyncio.sleep(_POLL_S / 10)


@contextlib.asynccontextmanager
async def serial_wire(faults: Faults | None = None, *, tcp: bool = False) -> AsyncIterator[Wire]:
    """A pty on Linux; elsewhere, or with `tcp`, a `socket://` URL."""
    wire = Wire(faults or Faults())
    if tcp or sys.platform != "linux":
        async with serve_tcp(wire._attend, wire.faults) as port:
            wire.url = f"socket://127.0.0.1:{port}"
            yield wire
        return
    with tempfile.TemporaryDirectory(prefix="doghouse-") as folder:
        wire.url = str(Path(folder, "tty"))
        pty = _Pty(wire, Path(wire.url))
        wire.faults.on_unplug.append(pty.unplug)
        watching = asyncio.create_task(pty.watch())
        try:
            yield wire
        finally:
            wire.faults.on_unplug.remove(pty.unplug)
            watching.cancel()
            pty.unplug()
            await asyncio.wait([watching])
