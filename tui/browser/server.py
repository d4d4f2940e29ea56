"""The web server: textual-serve's terminal, on a page of ours that needs no internet."""

import html
import os
import platform
import shlex
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path
from string import Template
from urllib.parse import urlencode

from aiohttp import web
from textual_serve.server import Server

from processing.errors import DoghouseError
from tui.browser.guard import guard, token_for

SURVEY_VARIABLE = "DOGHOUSE_SERVED_SURVEY"
MOST_VISITORS = 4
"""Each costs processes on the laptop that may be recording."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
}


@asynccontextmanager
async def serving(
    root: Path, title: str, host: str, port: int, token: str | None = None
) -> AsyncIterator[str]:
    """Serve the survey for the length of a block. Gives the address to open."""
    token = token_for(host, token)
    # The command goes through a shell, so the folder's name goes by the environment.
    os.environ[SURVEY_VARIABLE] = str(root)
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    terminals = Server(join([sys.executable, "-P", "-m", "tui.browser"]))
    template = Template(files("tui.browser").joinpath("page.html").read_text("utf-8"))
    visitors = 0

    async def page(request: web.Request) -> web.Response:
        socket = html.escape(f"{'wss' if request.secure else 'ws'}://{request.host}/ws")
        text = template.substitute(title=html.escape(title), socket=socket)
        return web.Response(text=text, content_type="text/html", headers=_HEADERS)

    async def terminal(request: web.Request) -> web.StreamResponse:
        nonlocal visitors
        if visitors >= MOST_VISITORS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_VISITORS} consoles are open already.")
        visitors += 1
        try:
            response: web.StreamResponse = await terminals.handle_websocket(request)
            return response
        finally:
            visitors -= 1

    app = web.Application(middlewares=[guard(token)])
    app.router.add_get("/", page)
    app.router.add_get("/ws", terminal)
    app.router.add_static("/static", terminals.statics_path)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise DoghouseError(
                f"Can't listen on {host}, port {port} ({error.strerror}). "
                "Choose another --port or --host."
            ) from error
        query = f"?{urlencode({'token': token})}" if token else ""
        yield f"http://{_reachable(host)}:{runner.addresses[0][1]}/{query}"
    finally:
        await runner.cleanup()


def _reachable(host: str) -> str:
    if host in ("", "0.0.0.0", "::"):
        return platform.node()
    return f"[{host}]" if ":" in host else host
