import asyncio
from types import SimpleNamespace

import pytest

from acquisition.shooting import monitor
from acquisition.state.blows import Blows
from acquisition.state.progress import Progress
from acquisition.state.shooting import Shooting
from acquisition.state.shots import Shots, ShotStatus
from simulators.blaster import ShotFault
from tests.acquisition.shooting.rig import MS, crew, plan_text
from tests.acquisition.shooting.test_listening import HAMMER, strike
from tests.tui.driving import console_at, console_on
from tui.panes import shooting

SMALL = (80, 24)


@pytest.fixture
def keyboard(monkeypatch):
    """The time between key presses, which the test sets."""
    clock = SimpleNamespace(now_s=100.0)
    monkeypatch.setattr(shooting, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    return clock


async def test_two_keys_take_a_shot_and_a_held_key_does_not(tmp_path, keyboard):
    text = plan_text("confirm_within_s = 120")
    async with crew(tmp_path, text) as rig, console_at(rig.session, SMALL) as ui:
        await ui.press("2")
        await ui.sees("NOT READY  No shooter is ready.")
        await ui.press("e")
        for answer in ("2,5", "", ""):
            await ui.type(answer)
        await rig.ready("1")
        await ui.sees("READY  Point 1, 2.5 m deep, 0.5 kg, 1 cap.")
        await ui.press("F", "a", "a")
        await ui.sees("ARMED")
        for _ in range(3):
            keyboard.now_s += 0.5
            await ui.press("F")
        assert rig.state[Shooting].armed and rig.box.requests == []
        keyboard.now_s += 1
        await ui.press("F", "F")
        await asyncio.wait_for(rig.box.until_fired(), 60)
        assert (await rig.saved(1)).source.depth_m == 2.5
        await ui.sees("uphole 4.2 ms")
        await ui.press("r")
        assert rig.state[Shots].rows["00001"].status is ShotStatus.RESHOOT
        await ui.press("k")
        await ui.sees("1/3 points")
        await ui.press("s")
        await ui.type("Pipeline")
        await ui.sees("1 skipped")
        await ui.press("v")
        await ui.type("Wrong charge")
        await ui.sees("0/3 points")
        await ui.press("p")
        await ui.type("3")
        assert rig.state[Progress].chosen == "3" and len(rig.box.requests) == 1


async def test_a_caution_must_be_overruled_and_a_misfire_holds(tmp_path, keyboard):
    text = plan_text("confirm_within_s = 120")
    async with crew(tmp_path, text) as rig, console_at(rig.session, SMALL) as ui:
        await rig.ready("1", fault=ShotFault.WRONG_PEG)
        await ui.press("2", "a")
        assert not rig.state[Shooting].armed
        await ui.press("A", "y")
        await ui.sees("ARMED")
        await ui.press("escape")
        assert not rig.state[Shooting].armed
        await rig.box.report_ready(
            "2", rig.session.plan.shot_points[1].position, 2, ShotFault.MISFIRE
        )
        await rig.box.fire(2)
        await rig.saved(1)
        await ui.sees("HOLD  Suspected misfire at point 2")
    async with console_on(tmp_path, SMALL, read_only=True) as ui:
        await ui.press("2", "a", "F")
        await ui.sees("Suspected misfire")
        assert "Arm" not in ui.text


async def test_blows_and_taps(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "INTERVAL_S", 0.05)
    async with crew(tmp_path, HAMMER, None) as rig, console_at(rig.session, SMALL) as ui:
        await ui.press("2")
        await ui.sees("LISTENING")
        await strike(rig)
        await strike(rig, 0.1)
        await ui.sees("2 out: weak")
        await ui.press("u")
        await ui.sees("Blows: 2 of 3")
        await ui.press("x")
        await ui.sees("Blows: 1 of 3")
        await ui.press("c")
        await rig.until(lambda: rig.state[Blows].stack.stored)
        await ui.press("t")
        rig.ground.plant(rig.clock.now_ns() + 500 * MS, 4, 5000)
        rig.run_for(1)
        await ui.sees("105 DPZ: positive first, REVERSED")
