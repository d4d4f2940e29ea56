from acquisition.plan.model import Plan
from acquisition.state.shots import Correct, Shots, ShotStatus
from processing.corrections import ShiftTime
from processing.findings import Finding, Severity
from tests.tui.desks import MemoryDesk, saved
from tests.tui.driving import console_at

EARLY = Finding("timing", Severity.FAIL, "The trigger was early.", corrections=(ShiftTime(-0.07),))
TURNED = Finding("rotated", Severity.WARN, "It is turned.", evidence="polarization")


async def test_it_follows_the_newest_shot_unless_the_observer_has_moved_away():
    desk = MemoryDesk()
    async with console_at(desk, (80, 24)) as ui:
        await ui.sees("Waiting for the first shot.")
        desk.shoot(1)
        desk.publish(saved(2))
        await ui.sees("QC is judging it")
        await ui.press("down")
        desk.shoot(3, EARLY)
        await ui.sees("Last 00003 × FAIL")
        assert "▶00001 ● PASS" in ui.text
        await ui.sees("on shot 00001")
        await ui.press("}")
        assert "× FAIL The trigger was early." in ui.text
        desk.shoot(4)
        await ui.sees("▶00004")
        await ui.pilot.click("RowList", (4, 3))
        await ui.sees("▶00002")


async def test_a_correction_is_accepted_only_after_a_yes_and_only_once():
    desk = MemoryDesk(Plan.model_validate({"crew": {"observer": "Observer"}}))
    desk.shoot(1, TURNED, EARLY)
    async with console_at(desk, (80, 24)) as ui:
        await ui.press("a", "right", "a")
        assert "Times shifted by -70.0 ms" in ui.text
        await ui.press("enter", "a", "escape")
        assert desk.sent == []
        await ui.press("a", "y", "a")
        assert desk.sent == [
            Correct(correction=ShiftTime(-0.07), shot_ids=("00001",), by="Observer")
        ]
        assert "Wait for its new verdict" in ui.toasts[-1]
        await ui.press("left", "enter")
        assert ui.pane is ui.console.panes["polarization"]


async def test_status_and_notes_go_to_the_shot_that_was_asked_about():
    desk = MemoryDesk()
    desk.shoot(1)
    async with console_at(desk, (80, 24)) as ui:
        await ui.press("s", "down", "down", "enter")
        desk.shoot(2)
        await ui.type("wet")
        assert desk.state[Shots].rows["00001"].status is ShotStatus.VOID
        assert "00001 ● PASS void" in ui.text
        await ui.press("N")
        await ui.type("h q")
        assert [command.describe() for command in desk.sent] == [
            "Shot 00001 marked void: wet",
            "Note on shot 00002: h q",
        ]


async def test_ten_thousand_shots_can_all_be_reached():
    desk = MemoryDesk()
    for number in range(1, 10_001):
        desk.publish(saved(number))
    async with console_at(desk, (80, 24)) as ui:
        assert "▶10000" in ui.text
        await ui.press("end", "pageup")
        await ui.sees("▶00021")
