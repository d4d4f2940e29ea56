import asyncio
from pathlib import Path

import pytest

import tui.panes
from acquisition.desk import Desk
from acquisition.plan.model import Plan
from acquisition.session import open_session
from acquisition.state import State
from acquisition.state.electrodes import InjectionEnded, InjectionStarted
from acquisition.state.gps import GpsReading
from acquisition.state.holds import CallHold, Holds
from acquisition.state.links import LinkChanged
from acquisition.state.log import Hint, Note
from acquisition.state.remote import StateRebuilt
from acquisition.state.run import ResourcesMeasured
from acquisition.state.shooting import ShotArmed
from devices.driver import Health, LinkStatus
from processing.errors import DoghouseError
from processing.findings import Finding, Severity
from processing.record import Source
from tests.tui.desks import MemoryDesk, saved
from tests.tui.driving import console_at
from tui import lifetime
from tui.app import Console
from tui.panes.log import LogPane
from tui.status import StatusStrip
from tui.tabs import TITLES, pane_types

HOSTILE = "[b]x[/i][@click=app.quit]\x1b[2J\x07"


async def toast(ui):
    await ui.until(lambda: ui.toasts)
    return ui.toasts[-1]


def test_every_pane_loads_and_leaves_the_consoles_own_keys_alone():
    modules = {path.stem for path in Path(tui.panes.__path__[0]).glob("[!_]*.py")}
    assert list(pane_types()) == [name for name in TITLES if name in modules]
    reserved = {key for binding in Console.BINDINGS for key in binding.key.split(",")}
    for pane in pane_types().values():
        assert pane.__doc__
        assert not reserved & set(pane._merged_bindings.key_to_bindings), pane


async def test_a_hold_is_one_key_from_anywhere_and_lifting_it_needs_a_name(tmp_path):
    async with open_session(tmp_path) as desk, console_at(desk, (80, 24)) as ui:
        holds = desk.state[Holds].active
        await ui.press("9", "?", "h", "h", "escape")
        assert len(holds) == 1
        await ui.sees("HOLD: called by key")
        await ui.press("H", "enter")
        assert "Name: give this." in ui.text
        await ui.type("Chief")
        await ui.until(lambda: not holds)
        await ui.sees("All clear from Chief")
        await ui.press("n", "h", "f2", "escape")
        assert len(holds) == 1
        desk.publish(CallHold(reason="misfire", not_before_ns=desk.clock.now_ns() + 10**12))
        await ui.press("H", "down", "enter")
        assert "must stand until" in ui.toasts[-1]


async def test_quitting_asks_first_in_mid_shot_and_with_live_electrodes(tmp_path):
    async with open_session(tmp_path) as desk, console_at(desk, (80, 24)) as ui:
        desk.publish(InjectionStarted(sounding_id="1", meter="meter", by="Chief"))
        await ui.sees("ELECTRODES LIVE")
        await ui.press("ctrl+c")
        assert "Quitting doesn't stop the meter" in ui.text
        await ui.press("n")
        desk.publish(InjectionEnded(sounding_id="1"))
        assert not lifetime.why_not_quit(desk)
        desk.publish(ShotArmed(shooter="box/1", ticket="1", source=Source("12")))
        await ui.press("q", "q", "enter")
        assert "A shot is under way." in ui.text
        assert ui.console.return_code is None
        await ui.pilot.press("y")
        await ui.until(lambda: ui.console.return_code == 0)


async def test_the_strip_keeps_what_matters_most_at_every_width():
    plan = Plan.model_validate({"shot_points": [{"name": "P1"}, {"name": "P2"}]})
    desk = MemoryDesk(plan)
    desk.shoot(1)
    desk.publish(LinkChanged(device="line", role="recorder", health=Health(LinkStatus.UP)))
    desk.publish(LinkChanged(device="box", role="blaster", health=Health(LinkStatus.SILENT)))
    desk.publish(ResourcesMeasured(free_bytes=42 * 10**9, hours_left=7.5, battery_percent=61))
    desk.publish(GpsReading(device="gps", latitude_deg=1, longitude_deg=1, clock_error_s=9))
    async with console_at(desk, (80, 24)) as ui:
        for size in ((80, 24), (160, 48)):
            await ui.pilot.resize_terminal(*size)
            await ui.sees("● line" if size[0] > 80 else "NOT READY")
            for part in (
                "00001 ● PASS",
                "× box SILENT",
                "clock +9 s",
                "7.5 h",
                "61%",
                "1/2 points",
            ):
                assert part in "".join(ui.text.splitlines()[:2])


async def test_outside_text_stays_text_on_every_screen():
    desk = MemoryDesk(title=HOSTILE)
    finding = Finding("dead", Severity.WARN, HOSTILE, station=HOSTILE)
    desk.shoot(1, finding, point=HOSTILE)
    desk.publish(LinkChanged(device=HOSTILE, role="gps", health=Health(LinkStatus.DOWN, HOSTILE)))
    desk.publish(CallHold(reason=HOSTILE))
    async with console_at(desk) as ui:
        desk.publish(Note(text=HOSTILE))
        desk.publish(Hint(text=HOSTILE))
        assert "[b]x[/i]" in await toast(ui)
        for key in "123456789!":
            await ui.press(key)
            ui.console.clear_notifications()
            assert not set(ui.text) & set("\x1b\x07")
            assert ui.text.count("[b]x[/i]") >= (4 if key in "19" else 2), ui.text


async def test_a_read_only_console_offers_no_key_that_writes():
    desk = Desk("Line 7", Plan(), State([saved(1)]))
    async with console_at(desk) as ui:
        await ui.press("h", "n", "s", "P", "H", "N")
        assert len(ui.console.screen_stack) == 1
        assert ui.toasts == []
        offered = {command.title for command in ui.console.get_system_commands(ui.console.screen)}
        assert "Go to Log" in offered
        assert not offered & {"Hold", "Note", "Status", "Picture", "Screenshot"}
        await ui.press("4")
        assert "only events reach here" in ui.text
        desk.state = State([saved(5)])
        desk.publish(StateRebuilt())
        await ui.press("1")
        assert "▶00005" in ui.text


async def test_help_palette_theme_and_mouse():
    async with console_at(MemoryDesk(), (80, 24)) as ui:
        await ui.pilot.click("TabBar", (30, 0))
        await ui.until(lambda: ui.pane.id == "gather-pane")
        await ui.pilot.click("KeyBar", (76, 0))
        await ui.sees("opened on its first arrivals")
        await ui.press("escape", "ctrl+p", *"them")
        await ui.sees("Night or daylight")
        await ui.press("enter")
        await ui.until(lambda: ui.console.theme == "daylight")


async def test_the_log_is_searched_and_leads_to_a_shot():
    desk = MemoryDesk()
    desk.shoot(1, point="Barn")
    desk.shoot(2)
    async with console_at(desk, (80, 24)) as ui:
        await ui.press("9", "slash")
        await ui.type("barn")
        assert "1 of 5 lines" in ui.text
        await ui.press("enter")
        assert "▶00001" in ui.text


@pytest.mark.parametrize("broken", ["redraw", "action_move"])
async def test_a_failing_pane_leaves_the_rest_working(monkeypatch, broken):
    monkeypatch.setattr(LogPane, broken, lambda *_: 1 / 0)
    async with console_at(MemoryDesk(), (80, 24), may_fail=True) as ui:
        await ui.press("9", "down")
        assert "ZeroDivisionError" in ui.toasts[-1]
        await ui.press("1")
        assert "Waiting for the first shot." in ui.text


class Headless(Console):
    CSS_PATH = lifetime.__file__.replace("lifetime.py", "console.tcss")
    opened = []

    async def run_async(self):
        self.opened.append(self)
        await super().run_async(headless=True)


async def test_a_console_that_dies_is_opened_again_and_then_given_up(monkeypatch, capfd):
    monkeypatch.setattr(lifetime.gc, "freeze", lambda: None)
    monkeypatch.setattr(Headless, "opened", [])
    with monkeypatch.context() as patch:
        patch.setattr(StatusStrip, "redraw", lambda _: 1 / 0)
        with pytest.raises(DoghouseError, match="ZeroDivisionError"):
            await lifetime.keep_open(MemoryDesk(), Headless)
    assert len(Headless.opened) == 3
    assert "Traceback" not in "".join(capfd.readouterr())
    running = asyncio.create_task(lifetime.keep_open(MemoryDesk(), Headless))
    while len(Headless.opened) < 4:
        await asyncio.sleep(0)
    running.cancel()
    await asyncio.wait([running])
    assert running.cancelled()
