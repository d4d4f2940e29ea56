"""Whole shots, through the driver, the simulator, a pty and the store."""

import json

import numpy as np
import pytest

from acquisition.checks.source import CHECK
from acquisition.dataset import SurveyDataset
from acquisition.events import RefusedError
from acquisition.shooting.summary import progress_summary, shot_summary
from acquisition.shooting.table import Phase
from acquisition.state.alarms import Alarms
from acquisition.state.holds import CallHold, Holds, LiftHold
from acquisition.state.links import Links
from acquisition.state.progress import ChoosePoint, Progress, RollSpread, SetHole, SkipPoint
from acquisition.state.shooters import Shooters
from acquisition.state.shooting import ArmShot, ConfirmShot, DisarmShot, Outcome, Shooting
from acquisition.state.shots import SetShotStatus, ShotJudged, Shots, ShotStatus
from processing.findings import Verdict
from processing.record import Position
from processing.times import SECOND_NS, TimeQuality
from simulators.blaster import ShotFault
from simulators.faults import Fault
from tests.acquisition.shooting.rig import AUXILIARY, MS, crew, plan_text


def findings_of(record, plan):
    return CHECK.review({"1": CHECK.measure(record, None, plan)}, plan)["1"]


class CrashError(Exception):
    pass


async def test_a_shot_from_ready_to_accepted(tmp_path):
    async with crew(tmp_path) as rig:
        session, shooting = rig.session, rig.state[Shooting]
        with pytest.raises(RefusedError, match="No shooter is ready"):
            await session.send(ArmShot())
        await session.send(SetHole(point="1", depth_m=2.5))
        record = await rig.shoot("1")
        source = record.source
        assert (source.point, source.depth_m, source.charge_kg, source.caps) == ("1", 2.5, 0.5, 1)
        assert (source.confirmed, source.uphole_s, source.shooter) == (True, 0.0042, "box/1")
        assert record.time_ns == rig.box.detonations[0].time_ns
        assert record.time_quality is TimeQuality.GPS
        onset_s = record.times_s[np.argmax(np.abs(record.samples[5]) > 500)]
        assert onset_s == pytest.approx(45 / 800, abs=0.0011)
        assert findings_of(record, session.plan) == []
        assert shooting.phase is Phase.JUDGING
        session.publish(ShotJudged(shot_id="00001", verdict=Verdict.PASS, findings=()))
        assert shooting.phase is Phase.REVIEW
        await session.send(SetShotStatus(shot_id="00001", status=ShotStatus.ACCEPTED))
        assert shooting.phase is Phase.IDLE
        assert progress_summary(rig.state, session.plan) == "1/3 points"
        assert len(rig.box.requests) == 1


async def test_the_request_is_on_disk_before_the_box_hears_it(tmp_path):
    async with crew(tmp_path) as rig:
        seen = []

        def on_fire(*_):
            lines = (tmp_path / "journal.jsonl").read_text().splitlines()
            seen.extend(json.loads(line)["type"] for line in lines)

        rig.box._on_fire = on_fire
        await rig.shoot("1")
        assert seen.count("fire_requested") == 1


async def test_one_step_alone_fires_nothing(tmp_path):
    async with crew(tmp_path, plan_text("confirm_within_s = 0.05")) as rig:
        await rig.ready("1")
        ticket = rig.state[Shooters].ready[0].ticket
        with pytest.raises(RefusedError, match="not armed"):
            await rig.session.send(ConfirmShot(ticket=ticket))
        await rig.session.send(ArmShot())
        await rig.until(lambda: rig.state[Shooting].phase is Phase.IDLE)
        await rig.session.send(ArmShot())
        await rig.session.send(DisarmShot())
        with pytest.raises(RefusedError, match="not armed"):
            await rig.session.send(ConfirmShot(ticket=ticket))
        assert rig.box.requests == []


@pytest.mark.parametrize("cause", ["hold", "unplugged", "released"])
async def test_what_cancels_readiness_also_disarms(tmp_path, cause):
    async with crew(tmp_path) as rig:
        await rig.ready("1")
        await rig.session.send(ArmShot())
        ticket = rig.state[Shooting].armed.ticket
        if cause == "hold":
            await rig.session.send(CallHold(reason="Cattle"))
        elif cause == "unplugged":
            rig.box.faults.start(Fault.UNPLUG)
        else:
            await rig.box.release()
        await rig.until(lambda: not rig.state[Shooters].ready)
        if cause == "unplugged":
            rig.box.faults.stop()
            await rig.until(lambda: rig.state[Links].is_up("box") and rig.state[Shooters].ready)
        with pytest.raises(RefusedError):
            await rig.session.send(ConfirmShot(ticket=ticket))
        assert rig.box.requests == []


async def test_shooters_take_turns_and_a_bad_cap_waits(tmp_path):
    async with crew(tmp_path) as rig:
        await rig.ready("1", unit=3, fault=ShotFault.BAD_CAP)
        with pytest.raises(RefusedError, match=r"999 Ω.*break"):
            await rig.session.send(ArmShot(despite=("shooter",)))
        await rig.ready("3", unit=2)
        assert (await rig.shoot("2", unit=1)).source.point == "3"
        assert shot_summary(rig.state, rig.session.plan)[0] == "READY 2"
        await rig.request()
        await rig.box.until_fired(1)
        assert (await rig.saved(2)).source.shooter == "box/1"


@pytest.mark.parametrize(
    ("fault", "outcome", "words"),
    [
        (ShotFault.MISFIRE, Outcome.NOT_CONFIRMED, "did not confirm"),
        (ShotFault.NO_STATUS, Outcome.NO_STATUS, "no status"),
    ],
)
async def test_a_misfire_holds_through_a_restart(tmp_path, fault, outcome, words):
    text = plan_text("status_wait_s = 0.5" if fault is ShotFault.NO_STATUS else "")
    async with crew(tmp_path, text) as rig:
        await rig.box.report_ready("1", Position(5.0), fault=fault)
        await rig.box.fire()
        record = await rig.saved(1)
        assert rig.state[Shooting].last.settled.outcome is outcome
        (finding,) = findings_of(record, rig.session.plan)
        assert finding.code == "misfire" and words in finding.message
        assert rig.state[Progress].next_point(rig.session.plan) == "1"
    async with crew(tmp_path, start_s=1700) as rig:
        assert list(rig.state[Holds].active) == [1]
        with pytest.raises(RefusedError, match="must stand"):
            await rig.session.send(LiftHold(hold_id=1, by="Shooter"))
        rig.clock.advance(110)
        rig.run_for(1)
        with pytest.raises(RefusedError, match="Suspected misfire at point 1"):
            await rig.session.send(ArmShot())
        await rig.session.send(LiftHold(hold_id=1, by="Shooter"))
        assert (await rig.shoot("1")).source.confirmed


async def test_a_restart_between_request_and_status_holds_and_sends_nothing(tmp_path):
    with pytest.raises(CrashError):
        async with crew(tmp_path) as rig:
            await rig.ready("1")
            rig.box.faults.start(Fault.DEAF)
            await rig.request()
            requested_ns = rig.clock.now_ns()
            raise CrashError
    for _ in range(2):
        async with crew(tmp_path, start_s=60) as rig:
            (hold,) = rig.state[Holds].active.values()
            assert hold.not_before_ns >= requested_ns + 1800 * SECOND_NS
            assert rig.box.requests == []
    # The charge may have fired as Doghouse stopped.
    (shot,) = SurveyDataset(tmp_path).shots()
    assert (shot.record.time_ns, shot.record.source.confirmed) == (requested_ns, False)
    assert np.isfinite(shot.record.samples[:, :100]).all()


async def test_a_misfire_that_a_crash_interrupts_is_still_marked(tmp_path):
    with pytest.raises(CrashError):
        async with crew(tmp_path) as rig:
            await rig.ready("1", fault=ShotFault.MISFIRE)
            await rig.request()
            await rig.until(lambda: rig.state[Holds].active)
            raise CrashError
    async with crew(tmp_path, start_s=60) as rig:
        await rig.until(lambda: rig.state[Shots].rows["00001"].saved.source.confirmed is False)
        assert rig.state[Progress].is_open("1")


async def test_a_lost_request_is_not_repeated_and_still_leaves_a_record(tmp_path):
    async with crew(tmp_path, plan_text("status_wait_s = 0.2")) as rig:
        await rig.ready("1")
        rig.box.faults.once(Fault.DEAF)
        await rig.request()
        record = await rig.saved(1)
        assert rig.box.requests == [] and rig.state[Holds].active
        codes = [finding.code for finding in findings_of(record, rig.session.plan)]
        assert codes == ["misfire", "timing"]


async def test_a_late_status_mends_the_shot_but_lifts_no_hold(tmp_path):
    async with crew(tmp_path, plan_text("status_wait_s = 0.05")) as rig:
        await rig.ready("1")
        send = rig.box._send
        held = []

        async def without_reports(*bodies):
            held.extend(body for body in bodies if hasattr(body, "status"))
            await send(*(body for body in bodies if not hasattr(body, "status")))

        rig.box._send = without_reports
        await rig.box.fire()
        assert (await rig.saved(1)).source.confirmed is False
        await send(held[0])
        await rig.until(lambda: rig.state[Shots].rows["00001"].saved.source.confirmed)
        assert rig.state[Holds].active


async def test_unrequested_shots_survive_a_bad_link_once_each(tmp_path):
    async with crew(tmp_path) as rig:
        await rig.session.send(CallHold(reason="A hold stops no recording"))
        rig.box.faults.start(Fault.REPEAT)
        for count, fault in enumerate((Fault.CORRUPT, Fault.DROP, Fault.NOISE), 1):
            await rig.box.report_ready(str(count), Position(30 * count - 25))
            rig.box.faults.once(fault, 2)
            shot = await rig.box.fire()
            record = await rig.saved(count)
            assert (record.time_ns, record.source.point) == (shot.time_ns, str(count))
            assert record.source.confirmed
        assert len(rig.state[Shots].rows) == 3 and rig.box.requests == []
        assert "during a hold" in rig.state[Alarms].active["shooting:hold"].raised.message


async def test_a_box_twenty_years_out_still_leaves_a_record(tmp_path):
    async with crew(tmp_path, driver="status-line") as rig:
        await rig.box.wire.write(b"SHOT U1 SP 2 TB 2004-03-30T22:13:21 CTB OK UH 4 X 35 Y 0\r")
        await rig.until(lambda: "clock:box/1" in rig.state[Alarms].active)
        record = await rig.saved(1)
        assert record.time_quality is TimeQuality.ARRIVAL and np.isfinite(record.samples).all()


async def test_the_wrong_peg_is_questioned_before_and_flagged_after(tmp_path):
    async with crew(tmp_path) as rig:
        await rig.ready("1", fault=ShotFault.WRONG_PEG)
        with pytest.raises(RefusedError, match="m from point 1"):
            await rig.session.send(ArmShot())
        await rig.request(despite=("point",))
        await rig.box.until_fired()
        (finding,) = findings_of(await rig.saved(1), rig.session.plan)
        assert finding.code == "geometry" and "peg 2" in finding.message
        assert finding.corrections[0].position == Position(35.0)


async def test_a_late_time_break_shows_against_the_channel(tmp_path):
    async with crew(tmp_path, plan_text(more=AUXILIARY)) as rig:
        await rig.ready("1", fault=ShotFault.LATE_TIME_BREAK)
        rig.ground.pulse((await rig.box.fire()).time_ns)
        (finding,) = findings_of(await rig.saved(1), rig.session.plan)
        assert finding.code == "timing"
        assert finding.corrections[0].shift_s == pytest.approx(0.040, abs=0.001)


async def test_the_spread_rolls_and_points_are_skipped_and_reshot(tmp_path):
    async with crew(tmp_path, plan_text("live_stations = 2")) as rig:
        session, progress = rig.session, rig.state[Progress]
        assert list((await rig.shoot("1")).stations) == ["101", "102"]
        await session.send(SkipPoint(point="2", reason="Pipeline"))
        assert progress.next_point(session.plan) == "3"
        await session.send(SetShotStatus(shot_id="00001", status=ShotStatus.RESHOOT))
        assert progress.next_point(session.plan) == "1"
        await session.send(ChoosePoint(point="2"))
        await session.send(RollSpread(stations=1))
        assert list((await rig.shoot("2")).stations) == ["105", "106"]
        assert (progress.chosen, progress.counts(session.plan)) == (None, (1, 0, 3))


async def test_a_status_line_is_recorded_logged_and_never_answered(tmp_path):
    async with crew(tmp_path, driver="status-line") as rig:
        assert not rig.session.accepts(ArmShot)
        await rig.box.wire.write(b"\xff\x00SELF TEST\r\n")
        shot = await rig.box.fire("2", Position(35.0))
        record = await rig.saved(1)
        assert (record.time_ns, record.source.point) == (shot.time_ns, "2")
        assert record.source.uphole_s == pytest.approx(0.0042)
        await rig.box.fire("3", Position(65.0), fault=ShotFault.MISFIRE)
        await rig.saved(2)
        assert rig.state[Holds].active
        assert rig.box.wire._heard.empty()
    events = map(json.loads, (tmp_path / "journal.jsonl").read_text().splitlines())
    raw = "".join(event["raw"] for event in events if event["type"] == "status_line_heard")
    assert raw.encode("latin-1").lstrip().startswith(b"\xff\x00SELF TEST\r\nSHOT U01 SP 2 ")


async def test_a_line_without_a_time_takes_the_pulse_on_the_channel(tmp_path):
    text = plan_text('trigger_channel = "TB.DP1"', AUXILIARY)
    async with crew(tmp_path, text, driver="status-line") as rig:
        fired_ns = rig.clock.now_ns() + 300 * MS
        rig.ground.pulse(fired_ns)
        rig.ground.pulse(fired_ns + 1500 * MS)
        rig.run_for(2)
        await rig.box.wire.write(b"SHOT U01 SP 0002 TB ? CTB OK UH 004.0 X 35 Y 0\r\n")
        await rig.until(lambda: rig.state[Shooting].last)
        record = await rig.saved(1)
        assert record.time_ns == pytest.approx(fired_ns, abs=MS)
        assert (record.time_quality, record.source.point) == (TimeQuality.CHANNEL, "2")
    assert len(rig.state[Shots].rows) == 1
