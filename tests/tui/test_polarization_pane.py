from acquisition.dataset import open_dataset
from acquisition.pages.polarization.spread import spread_view
from acquisition.state.shots import Shots
from simulators.field import SensorFault
from tests.synthetic import line, shoot
from tests.tui.driving import console_on, make_survey


async def test_every_view_and_accepting_a_correction(tmp_path):
    field = line(12)
    field.ground.faults.append(SensorFault("swapped", "107"))
    await make_survey(tmp_path, records=[shoot(field, x, length_s=0.7) for x in (155, -85, -45)])
    async with console_on(tmp_path, size=(100, 30)) as ui:
        await ui.press("5", "full_stop")
        await ui.sees("station 102")
        await ui.sees("P · back-azimuth 27")
        await ui.press("e")
        await ui.type("-90")
        await ui.type("-20")
        await ui.sees("noise · source at 270°")
        await ui.press("u", "v", "c")
        await ui.type("8")
        await ui.type("30")
        await ui.sees("Cone at 30°, synthesized")
        await ui.press("v")
        await ui.sees("ellipticity")

        await ui.press("v")
        await ui.sees("12 stations, 1 faulty")
        await ui.press("a")
        await ui.sees("What did the crew find?")
        await ui.press("enter")
        await ui.sees("And for the next shots?")
        await ui.press("down", "enter")
        await ui.sees("3 shots and all to come")
        await ui.sees("taken as horizontals swapped")
        await ui.press("y")
        await ui.sees("12 stations, 0 faulty")
        await ui.until(lambda: all(row.corrections for row in ui.desk.state[Shots].rows.values()))
        assert ui.desk.state[Shots].corrections_for_all[0].station == "107"
        rows = ui.desk.state[Shots].rows.values()
        assert [row.corrections[0].station for row in rows] == ["107"] * 3

        await ui.press("v")
        await ui.sees("Rayleigh")
        await ui.press("v", "f")
        await ui.sees("polarization filter on")
        await ui.press("b")
        await ui.type("10")
        await ui.type("900")
        await ui.sees("Nyquist")
        await ui.press("v")
        await ui.sees("The blows are not opposite.")


async def test_a_station_left_turned_is_right_before_its_fault_and_after(tmp_path):
    field = line(12)
    records = [shoot(field, x, length_s=0.4) for x in (-45, 155)]
    field.ground.faults.append(SensorFault("rotated", "107", amount=40))
    records += [shoot(field, x, length_s=0.4) for x in (-85, 160, -60)]
    await make_survey(tmp_path, records=records)
    dataset = open_dataset([tmp_path])
    ids = tuple(dataset.shot_ids())
    (remedy,) = spread_view(dataset, ids[-1], None)[1].values()
    before, to_come, during = remedy.for_good
    assert (before.shot_ids, to_come.shot_ids, during.shot_ids) == (ids[:2], None, ids[2:])
    assert before.correction.axes == tuple(t.axis for t in records[0].traces if t.station == "107")
    assert to_come.correction == during.correction != before.correction
