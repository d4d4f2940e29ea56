"""Soundings through the real drivers, against the simulators."""

import asyncio

import pytest

from acquisition.events import RefusedError
from acquisition.resistivity import service
from acquisition.resistivity.instructions import instruction
from acquisition.resistivity.store import read_soundings
from acquisition.state.electrodes import DeclareElectrodesOff, Inject, Power
from acquisition.state.holds import CallHold, LiftHold
from acquisition.state.links import Links
from acquisition.state.soundings import (
    AddSpacing,
    GoOn,
    RepeatReading,
    TypeReading,
)
from devices.links.mqtt import Message, open_mqtt
from devices.links.mqtt_address import parse_address
from processing.findings import Verdict
from processing.sounding.layout import Layout
from simulators.meters.ground import Ground
from simulators.wire import Fault
from tests.acquisition.resistivity.field import field

METERS = ["ohmpi", "terrameter-sas"]
REVIEW = service.review_readings


@pytest.fixture(autouse=True)
def no_model(monkeypatch):
    """The model needs a worker process, which one test is enough for."""
    monkeypatch.setattr(service, "review_readings", lambda session: asyncio.Event().wait())


@pytest.mark.parametrize("driver", METERS)
async def test_uniform_ground_reads_its_resistivity_within_the_limits(tmp_path, driver):
    async with field(tmp_path, driver) as crew:
        assert instruction(crew.session.state).startswith("Move A to -2 m, B to 2 m, M to -0.5 m")
        while not crew.row.finished:
            crew.move()
            await crew.read()
            assert crew.verdict.verdict is Verdict.PASS, crew.verdict
            await crew.session.send(GoOn())
    (sounding,) = read_soundings(tmp_path)
    assert [r.rhoa_ohm_m for r in sounding.readings] == pytest.approx([100] * 9, rel=0.01)
    assert max(r.current_a for r in sounding.readings) <= 0.02
    assert crew.ground.touched_while_live == 0


@pytest.mark.parametrize("driver", METERS)
async def test_a_poor_contact_stops_before_the_reading(tmp_path, driver):
    async with field(tmp_path, driver) as crew:
        crew.move()
        crew.ground.spoil_contact("A", 1e6)
        await crew.read()
        assert (crew.row.count, crew.power) == (0, Power.OFF)
        assert crew.row.contacts.findings[0].message.startswith("A-B")
        crew.ground.mend()
        await crew.read()
        assert crew.verdict.verdict is Verdict.PASS


async def test_a_repeated_reading_stays_stored_as_rejected(tmp_path):
    async with field(tmp_path, "terrameter-sas") as crew:
        crew.ground.place(-2, 2, 0.5, -0.5)
        await crew.read()
        assert crew.verdict.verdict is Verdict.FAIL
        with pytest.raises(RefusedError, match="Decide"):
            await crew.session.send(Inject(by="Ana", sounding_id=crew.row.id, step=0))
        await crew.session.send(RepeatReading())
        crew.move()
        await crew.read()
    first, second = read_soundings(tmp_path)[0].readings
    assert (first.rejected, second.rejected, first.layout) == (True, False, second.layout)


@pytest.mark.parametrize("driver", METERS)
async def test_a_hold_during_the_contact_check_blocks_the_reading_even_if_lifted(tmp_path, driver):
    async with field(tmp_path, driver) as crew:
        crew.meter.may_finish.clear()
        await crew.all_clear()
        await crew.current_on()
        await crew.session.send(CallHold(reason="a dog on the line"))
        await crew.session.send(LiftHold(hold_id=1, by="Ana"))
        assert crew.power is Power.LIVE
        crew.meter.may_finish.set()
        await crew.done()
        assert (crew.ground.injections, crew.row.count, crew.power) == (1, 0, Power.OFF)
        assert "a dog" in crew.row.problem


@pytest.mark.parametrize(
    ("driver", "options"),
    [("ohmpi", {}), ("terrameter-sas", {"answer_s": 2})],
)
async def test_after_a_time_out_they_are_possibly_live_until_someone_says(
    tmp_path, driver, options
):
    async with field(tmp_path, driver, margin_s=0.3, **options) as crew:
        crew.meter.may_finish.clear()
        await crew.read()
        await crew.current_on()
        assert crew.power is Power.POSSIBLY_LIVE
        assert "Move" not in instruction(crew.session.state)
        for command in (Inject(by="Ana", sounding_id="0001", step=0), GoOn()):
            with pytest.raises(RefusedError, match="possibly live"):
                await crew.session.send(command)
        with pytest.raises(RefusedError, match="name"):
            await crew.session.send(DeclareElectrodesOff(by=" "))
        await crew.session.send(DeclareElectrodesOff(by="Ana"))
        assert (crew.power, crew.ground.injections) == (Power.OFF, 1)


async def test_a_pulled_cable_repeats_nothing_and_the_late_reading_is_not_taken(tmp_path):
    async with field(tmp_path, "terrameter-sas") as crew:
        links = crew.session.state[Links]
        crew.meter.may_finish.clear()
        await crew.all_clear(check_contacts=False)
        await crew.current_on()
        crew.meter.faults.start(Fault.UNPLUG)
        await crew.session.until(lambda: not links.is_up("meter"))
        await crew.done()
        assert crew.power is Power.POSSIBLY_LIVE
        crew.meter.faults.stop()
        crew.meter.may_finish.set()
        await crew.session.until(lambda: links.is_up("meter"))
        assert (crew.power, crew.meter.commands, crew.row.count) == (
            Power.POSSIBLY_LIVE,
            ["TRG"],
            0,
        )


async def test_a_restart_resumes_the_sounding_and_repeats_nothing(tmp_path):
    async with field(tmp_path, "ohmpi") as crew:
        crew.move()
        await crew.read()
        await crew.session.send(GoOn())
        crew.meter.may_finish.clear()
        await crew.all_clear()
        await crew.current_on()
    async with field(tmp_path, "ohmpi", sounding=None) as crew:
        assert (crew.power, crew.row.step, crew.ground.injections) == (Power.POSSIBLY_LIVE, 1, 0)
        await crew.session.send(DeclareElectrodesOff(by="Ana"))
        assert "A to -3 m, B to 3 m (AB/2 3 m, MN/2 0.5 m). Leave M and N" in instruction(
            crew.session.state
        )


async def test_a_cable_runs_with_its_reciprocals_on_one_all_clear(tmp_path):
    ground = Ground([100], [])
    ground.lay_cable(7, 2.0)
    async with field(tmp_path, "ohmpi", ground, "Line") as crew:
        ground.spoil_contact(7, 20_000)
        await crew.read()
        assert [f.message[:3] for f in crew.row.contacts.findings] == ["6-7"]
        ground.mend()
        await crew.read(check_contacts=False)
        assert crew.row.finished
    (line,) = read_soundings(tmp_path)
    quads = [reading.electrodes for reading in line.readings]
    assert line.multi_electrode
    assert quads[7:] == [(m, n, a, b) for a, b, m, n in quads[:7]]
    assert [r.rhoa_ohm_m for r in line.readings] == pytest.approx([100] * 14, rel=0.01)


async def test_leakage_shows_in_the_reciprocals_and_the_failed_are_read_again(tmp_path):
    ground = Ground([100], [])
    ground.lay_cable(7, 2.0)
    ground.leak(0.1, (7.5, 0.5))
    async with field(tmp_path, "ohmpi", ground, "Line") as crew:
        await crew.read()
        failed = [j for j in crew.row.judged.values() if j.verdict is Verdict.FAIL]
        assert any("reciprocal" in finding.code for j in failed for finding in j.findings)
        await crew.session.send(RepeatReading())
        assert len(crew.row.queue) == len(failed)


async def test_another_programs_command_makes_the_electrodes_possibly_live(tmp_path):
    async with field(tmp_path, "ohmpi") as crew, open_mqtt(parse_address(crew.broker_url)) as other:
        await other.publish(Message("ohmpi_0001/ctrl", b'{"cmd": "run_measurement"}'))
        await crew.session.until(lambda: crew.power is Power.POSSIBLY_LIVE)
        assert crew.row.count == 0


async def test_readings_are_typed_with_no_meter(tmp_path):
    async with field(tmp_path, None) as crew:
        send = crew.session.send
        assert not crew.session.accepts(Inject)
        for wrong in ({"voltage_v": 1.0}, {"resistance_ohm": float("nan")}):
            with pytest.raises(RefusedError):
                await send(TypeReading(**wrong))
        await send(TypeReading(voltage_v=0.5, current_a=0.1))
        with pytest.raises(RefusedError, match="A and M stand at one place"):
            await send(AddSpacing(layout=Layout.schlumberger(4, 4)))
        await send(AddSpacing(layout=Layout.wenner(10)))
        await send(TypeReading(resistance_ohm=2.0))
        await send(GoOn())
        await send(TypeReading(voltage_v=0.5, current_a=0.0))
        assert crew.verdict.verdict is Verdict.FAIL
    rhoa = [reading.rhoa_ohm_m for reading in read_soundings(tmp_path)[0].readings]
    assert rhoa == [pytest.approx(58.905, rel=1e-4), pytest.approx(125.66, rel=1e-4), None]


async def test_a_misplaced_electrode_is_caught_before_the_crew_moves(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "review_readings", REVIEW)
    async with field(tmp_path, "terrameter-sas", Ground()) as crew:
        while crew.row.step < 8:
            crew.move()
            await crew.read()
            await crew.session.send(GoOn())
        await crew.session.send(AddSpacing(layout=Layout.schlumberger(10, 2)))
        crew.move()
        crew.ground.misplace("A", 3.0)
        await crew.read()
        await crew.session.until(lambda: crew.row.modelled and crew.row.modelled.count == 9)
        assert "off_curve" in [finding.code for finding in crew.verdict.findings]
        assert "repeat" in instruction(crew.session.state)
