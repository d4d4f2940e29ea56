from acquisition.state import State
from acquisition.state.alarms import AcknowledgeAlarm, AlarmRaised
from acquisition.state.attention import ranked_causes
from processing.findings import Finding, Severity
from tests.tui.desks import MemoryDesk, judged, saved
from tests.tui.driving import console_at


def dead(station, severity=Severity.WARN):
    return Finding("dead", severity, f"Station {station} is dead.", station=station)


def after(*steps):
    """Each step is an event, or the findings of the next shot."""
    state = State()
    for number, step in enumerate(steps, 1):
        for event in [saved(number), judged(number, *step)] if isinstance(step, list) else [step]:
            state.apply(event)
    return [(cause.message, cause.acknowledged) for cause in ranked_causes(state)]


SEEN = AcknowledgeAlarm(key="finding:dead")


def test_one_kind_of_fault_is_one_alarm_however_many_stations_and_shots():
    assert after([dead("1"), dead("2")], [dead("1"), dead("2"), dead("3")]) == [
        ("Station 1 is dead. Also at 2 other places.", False)
    ]


def test_an_acknowledged_fault_stays_quiet_while_it_lasts_or_flickers():
    assert after([dead("1")], SEEN, [dead("1")], [], [], [dead("1")])[0][1]


def test_it_is_new_again_at_another_station_when_worse_or_after_it_was_over():
    assert after([dead("1")], SEEN, [dead("1"), dead("2")]) == [
        ("Station 2 is dead. Also at 1 other place.", False)
    ]
    assert not after([dead("1")], SEEN, [dead("1", Severity.FAIL)])[0][1]
    assert after([dead("1")], SEEN, [], [], []) == []
    assert not after([dead("1")], SEEN, [], [], [], [dead("1")])[0][1]


def test_the_unanswered_and_the_worst_come_first():
    alarms = [
        AlarmRaised(key=key, severity=severity, message=key)
        for key, severity in (("a", "fail"), ("b", "warn"), ("c", "fail"))
    ]
    remark = Finding("note", Severity.INFO, "No alarm.")
    ranked = after([dead("1"), remark], *alarms, AcknowledgeAlarm(key="a"))
    assert [message for message, _ in ranked] == ["c", "b", "Station 1 is dead.", "a"]


async def test_a_lasting_finding_rings_once_and_is_acknowledged_by_key():
    desk, rings = MemoryDesk(), []
    async with console_at(desk, (80, 24)) as ui:
        ui.console.bell = lambda: rings.append(1)
        for number in (1, 2):
            desk.shoot(number, dead("114"))
            await ui.sees(f"Last 0000{number} ▲ WARN")
        await ui.sees("1 alarm: Station 114 is dead.")
        assert len(rings) == 1
        await ui.press("!", "a")
        await ui.sees("seen ▲ WARN Shot 00002: Station 114")
        await ui.press("enter")
        assert ui.pane is ui.console.panes["gather"]
        await ui.sees("1 alarm, acknowledged")
        desk.raise_alarm("link:box", "The box is silent.", Severity.FAIL)
        await ui.sees("The box is silent.")
        assert len(rings) == 2
