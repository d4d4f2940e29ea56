import pytest

from acquisition.resistivity.store import import_soundings, read_soundings
from acquisition.session import open_session
from acquisition.state.electrodes import Power
from acquisition.state.holds import CallHold
from acquisition.state.shots import Origin
from processing.sounding.layout import Layout
from processing.sounding.readings import Reading, Sounding
from tests.acquisition.resistivity.field import field
from tests.tui.driving import console_at, console_on


async def test_current_flows_only_after_a_name_and_a_yes(tmp_path):
    async with (
        field(tmp_path, "ohmpi", sounding=None) as crew,
        console_at(crew.session, (80, 24)) as ui,
    ):
        await ui.press("8", "s", "enter")
        await ui.sees("Move A to -2 m, B to 2 m")
        crew.move()
        await ui.press("c", "enter")
        await ui.type("Ana")
        await ui.press("enter", "c", "escape")
        assert (crew.ground.injections, crew.power) == (0, Power.OFF)
        crew.meter.may_finish.clear()
        await ui.press("c", "enter", "y")
        await ui.sees("!!!  ELECTRODES LIVE  !!!")
        assert "Move" not in ui.text
        crew.meter.may_finish.set()
        await ui.sees("PASS  Reading 1")
        await ui.sees("The reading passes. Go on.")
        await ui.press("g")
        await ui.sees("Move A to -3 m")
        await crew.session.send(CallHold(reason="lightning"))
        await ui.press("c")
        assert "There is a hold: lightning" in ui.toasts


async def test_typed_readings_need_no_meter(tmp_path):
    async with field(tmp_path, None, sounding=None) as crew, console_at(crew.session) as ui:
        await ui.press("8", "v", "s", "down", "down", "down", "enter")
        await ui.type("[b]Well")
        await ui.type("2,5 5")
        await ui.sees("AB/2 3.75 m")
        await ui.press("t")
        for text in ("-120,5", "20", ""):
            await ui.type(text)
        await ui.sees("FAIL  Reading 1")
        await ui.press("r")
        await ui.sees("rejected")
        await ui.press("t")
        for text in ("", "", "6"):
            await ui.type(text)
        await ui.sees("[b]Well: 2 readings")
        await ui.press("a", "enter", "enter")
        await ui.until(lambda: len(crew.row.steps) == 3)
        await ui.press("R", "enter")
        await ui.sees("Leave the electrodes at AB/2 3.75 m")
    first, second = read_soundings(tmp_path)[0].readings
    assert (first.rejected, first.voltage_v) == (True, -0.1205)
    assert second.rhoa_ohm_m == pytest.approx(94.25, rel=1e-3)


async def test_imported_soundings_are_shown_and_a_reading_can_be_rejected(tmp_path):
    def flat(name):
        layouts = (Layout.wenner(a_m) for a_m in (1, 2, 4, 8, 16))
        return Sounding(name, tuple(Reading(x, written_rhoa_ohm_m=50.0) for x in layouts))

    async with open_session(tmp_path) as session:
        await import_soundings(session, [flat("North"), flat("South")], Origin("a.csv", "0" * 64))
    async with console_on(tmp_path) as ui:
        await ui.press("8")
        await ui.sees("North: PASS, 5 readings")
        await ui.press("full_stop", "x", "enter", "v")
        await ui.sees("South: 5 readings")
        await ui.sees("rejected")
    assert [r.rejected for r in read_soundings(tmp_path)[1].readings] == [False] * 4 + [True]
