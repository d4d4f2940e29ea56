"""`doghouse serve`, on loopback only: its guard, and the page in a real browser."""

import asyncio
import base64
import json
import os
import shutil
import socket
import subprocess
from contextlib import asynccontextmanager

import aiohttp
import pytest

from acquisition.session import open_session
from acquisition.state.log import Note
from tui.browser import server
from tui.browser.guard import token_for
from tui.browser.server import SURVEY_VARIABLE, serving

TOKEN = "correct horse"


@pytest.fixture
async def survey(tmp_path, monkeypatch):
    monkeypatch.setenv(SURVEY_VARIABLE, "")
    async with open_session(tmp_path / "line $(x) '7'") as session:
        await session.send(Note(text="Cattle on the line"))
    return session.folder.root


def test_beyond_loopback_there_is_always_a_token():
    assert [token_for(host, None) for host in ("127.0.0.1", "::1", "localhost")] == [None] * 3
    made = {token_for(host, None) for host in ("0.0.0.0", "", "::", "192.0.2.1", "truck")}
    assert len(made) == 5
    assert min(map(len, made)) >= 16


async def test_with_a_token_no_route_answers_without_it(survey):
    jar = aiohttp.CookieJar(unsafe=True)
    async with (
        serving(survey, "<b>", "127.0.0.1", 0, TOKEN) as address,
        aiohttp.ClientSession(address.partition("?")[0], cookie_jar=jar) as client,
    ):
        for path in ("/", "/?token=wrong", "/?token=é", "/static/js/textual.js", "/ws"):
            async with client.get(path) as response:
                assert response.status == 401
        with pytest.raises(aiohttp.WSServerHandshakeError, match="401"):
            await client.ws_connect("/ws")
        async with client.get(address) as response:
            assert "<title>&lt;b&gt;" in await response.text()
        async with client.get("/static/css/xterm.css") as response:
            assert response.status == 200


async def test_without_a_token_other_sites_and_a_crowd_are_kept_out(survey, monkeypatch):
    async with (
        serving(survey, "", "127.0.0.1", 0) as address,
        aiohttp.ClientSession(address) as client,
    ):
        async with client.get("/", headers={"Host": "elsewhere.invalid"}) as response:
            assert response.status == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await client.ws_connect("/ws", origin="http://elsewhere.invalid")
        monkeypatch.setattr(server, "MOST_VISITORS", 0)
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await client.ws_connect("/ws")


def test_a_wrong_folder_a_short_token_and_a_busy_port_get_one_clear_line(doghouse, survey):
    outcome = doghouse("serve", survey.parent)
    assert (outcome.status, "not a survey folder" in outcome.err) == (2, True)
    outcome = doghouse("serve", survey, "--token", "")
    assert (outcome.status, "at least 8" in outcome.err) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        outcome = doghouse("serve", survey, "--port", busy.getsockname()[1])
    assert (outcome.status, "Choose another --port" in outcome.err) == (1, True)
    outcome = doghouse("serve", survey, "--port", 0, "--duration", 0)
    assert (outcome.status, outcome.out[:17]) == (0, "http://127.0.0.1:")


class Tab:
    """A page, driven through Chromium's debugging protocol."""

    def __init__(self, link):
        self.link, self.calls = link, 0
        self.requests, self.errors, self.received = [], [], b""

    async def call(self, method, **parameters):
        self.calls += 1
        await self.link.send_json({"id": self.calls, "method": method, "params": parameters})
        while (message := await self.hear()).get("id") != self.calls:
            pass
        return message["result"]

    async def hear(self):
        message = json.loads((await self.link.receive(timeout=120)).data)
        method, details = message.get("method"), message.get("params")
        if method == "Network.requestWillBeSent":
            self.requests.append(details["request"]["url"])
        elif method == "Runtime.exceptionThrown" or (
            method == "Log.entryAdded" and details["entry"]["level"] == "error"
        ):
            self.errors.append(details)
        elif method == "Network.webSocketFrameReceived" and details["response"]["opcode"] == 2:
            self.received += base64.b64decode(details["response"]["payloadData"])
        return message

    async def receives(self, text):
        while text.encode() not in self.received:
            await self.hear()

    async def type(self, keys):
        await self.call("Runtime.evaluate", expression="document.querySelector('textarea').focus()")
        for key in keys:
            await self.call("Input.insertText", text=key)


@asynccontextmanager
async def chromium_tab(profile):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update --window-size=1100,700"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    port_file = profile / "DevToolsActivePort"
    command = [
        "chromium",
        *flags.split(),
        "--remote-debugging-port=0",
        f"--user-data-dir={profile}",
    ]
    # Whatever the page or the browser might ask for, no name but loopback's is looked up.
    command += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "about:blank"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as browser:
        try:
            while not (port_file.exists() and "\n" in port_file.read_text()):
                assert browser.poll() is None
                await asyncio.sleep(0.05)
            debugger = f"http://127.0.0.1:{port_file.read_text().split()[0]}"
            async with aiohttp.ClientSession() as client:
                async with client.put(f"{debugger}/json/new") as response:
                    address = (await response.json())["webSocketDebuggerUrl"]
                async with client.ws_connect(address) as link:
                    tab = Tab(link)
                    for domain in ("Network", "Runtime", "Log"):
                        await tab.call(f"{domain}.enable")
                    yield tab
        finally:
            browser.terminate()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
async def test_a_browser_shows_the_console_from_this_laptop_alone_and_writes_nothing(
    survey, tmp_path
):
    def stored():
        return {path: path.read_bytes() for path in survey.rglob("*") if path.is_file()}

    before = stored()
    async with (
        serving(survey, "Line 7", "127.0.0.1", 0, TOKEN) as address,
        chromium_tab(tmp_path / "profile") as tab,
    ):
        await tab.call("Page.navigate", url=address)
        await tab.receives("Waiting for the first shot.")
        await tab.type("hnP9")
        await tab.receives("Cattle on the line")
        shown = await tab.call("Runtime.evaluate", expression="document.body.className")
        assert "-first-byte" in shown["result"]["value"]
        await tab.type("q")
        while "-closed" not in shown["result"]["value"]:
            await asyncio.sleep(0.1)
            shown = await tab.call("Runtime.evaluate", expression="document.body.className")
    assert len(tab.requests) >= 3
    assert all(url.startswith((address.partition("?")[0], "data:")) for url in tab.requests)
    assert tab.errors == []
    assert stored() == before
