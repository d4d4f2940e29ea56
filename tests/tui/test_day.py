"""A whole day by key presses, with the real drivers against the simulators."""

import asyncio

import segyio

import tui.app
from acquisition.state.holds import Holds
from acquisition.state.shooting import Shooting
from acquisition.state.shots import Shots
from doghouse import running
from doghouse.simulation import demo
from simulators.blaster import ShotFault
from simulators.scenario import Line, Meter, PlannedShotFault, Scenario, Source
from tests.tui.driving import console_at
from tui.panes import shooting

DAY = Scenario(
    name=demo.NAME,
    line=Line(channels=24),
    source=Source(shots=3),
    meter=Meter(),
    shot_faults=(PlannedShotFault(kind=ShotFault.MISFIRE, shot=2),),
)


async def take_shot(ui, number):
    state = ui.desk.state
    await ui.press("2")
    while not state[Shooting].armed:
        await ui.sees("Press a to arm")
        await ui.press("a")
    await ui.press("F")
    await ui.until(lambda: len(state[Shots].rows) == number)
    await ui.until(lambda: state[Shots].is_judged(f"{number:05d}"))


async def observe(desk):
    async with console_at(desk, (80, 24)) as ui:
        await ui.sees("3 links")
        await ui.press("3", "tab")
        await ui.until(lambda: len(ui.pane.page.charts) == 2)
        assert ui.pane.page.charts[1].title == "Noise now"

        await take_shot(ui, 1)
        await ui.sees("1/3 points")

        await take_shot(ui, 2)
        await ui.press("1")
        await ui.sees("Last 00002 × FAIL")
        assert ui.text.startswith(" HOLD")
        await ui.press("s", "down", "down", "enter")
        await ui.type("misfire")
        [hold] = desk.state[Holds].active.values()
        await ui.until(lambda: desk.clock.now_ns() >= hold.not_before_ns)
        await ui.press("H")
        await ui.type("Chief")

        await take_shot(ui, 3)
        await ui.sees("2/3 points")
        rows = desk.state[Shots].rows
        assert rows["00003"].saved.source.point == rows["00002"].saved.source.point

        await ui.press("8", "s", "enter", "t", "enter", "enter")
        await ui.type("12")
        await ui.sees("Reading 1")
        await ui.press("9", "slash")
        await ui.type("clear")
        await ui.sees("All clear from Chief")


def test_set_up_noise_shot_misfire_hold_reshoot_sounding_and_export(
    tmp_path, monkeypatch, doghouse
):
    async def nobody_else(*_):
        pass

    monkeypatch.setattr(running, "has_terminal", lambda: True)
    monkeypatch.setattr(demo, "run_sounding", nobody_else)
    monkeypatch.setattr(shooting, "PAUSE_S", 0)
    failures = []

    async def console(desk):
        # A recording outlives a console that fails, so the failure is kept for later.
        try:
            await observe(desk)
        except Exception as failure:
            failures.append(failure)

    monkeypatch.setattr(tui.app, "run_console", console)
    asyncio.run(demo.run_demo(tmp_path / "day", None, DAY, 0, headless=False, auto=False))
    if failures:
        raise failures[0]
    delivery = tmp_path / "day.sgy"
    assert doghouse("export", tmp_path / "day", "--format", "segy", "--out", delivery).status == 0
    with segyio.open(delivery, ignore_geometry=True) as delivered:
        assert set(delivered.attributes(segyio.TraceField.FieldRecord)[:]) == {1, 3}
