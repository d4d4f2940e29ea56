"""No order of events sends a fire request without every condition, or sends one twice.

The real service runs on virtual time, over a disk that can stall, fail and lose what a crash
catches unwritten. The model that judges each request keeps its own books of what was done to it.
"""

import asyncio
import contextlib
from pathlib import Path
from types import SimpleNamespace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from acquisition.events import event_from
from acquisition.plan.reading import parse_plan
from acquisition.session import Session
from acquisition.shooting.service import shooting
from acquisition.shooting.table import TABLE, Phase, Signal
from acquisition.state import State
from acquisition.state.holds import CallHold, Holds, LiftHold
from acquisition.state.links import LinkChanged
from acquisition.state.run import ResourcesMeasured, Started
from acquisition.state.shooting import ArmShot, ConfirmShot, DisarmShot, FireRequested
from acquisition.store.folder import SurveyFolder
from devices.blaster.driver import SPEC
from devices.blaster.messages import Declined, Fired, Ready, Safe, Status
from devices.driver import Device, Health, LinkError, LinkStatus, Role
from processing.errors import DoghouseError
from processing.record import Trace

PLAN = parse_plan("").plan
EVERY_CAUTION = ("hold", "links", "spread", "disk", "shooter", "point", "uphole", "noise", "clock")
UNITS = st.sampled_from([1, 1, 1, 2])
TROUBLES = [
    *("hold", "link", "recorder", "disk_full", "disk_broken", "late", "release", "bad_cap"),
    *("new_ticket", "disarm", "crash", "quiet", "dawdle", "other_shot", "own_shot"),
]


class VirtualLoop(asyncio.SelectorEventLoop):
    now_s = 1000.0

    def time(self):
        return self.now_s

    def now_ns(self):
        return round(self.now_s * 1e9)

    def settle(self):
        async def turns():
            for _ in range(12):
                await asyncio.sleep(0)

        self.run_until_complete(turns())


class SessionInMemory(Session):
    def __init__(self, world):
        events = [event_from(line.encode()) for line in world.disk]
        super().__init__(SurveyFolder(Path("unused")), None, PLAN, State(events), world.loop)
        self.world, self.crashed = world, False

    async def _write_journal(self):
        await self.world.disk_turning.wait()
        if self.world.disk_broken or self.crashed:
            return OSError("broken")
        self.world.disk += [event.to_json() for event in self._unwritten]
        self._unwritten.clear()
        return None


class Crew(RuleBasedStateMachine):
    requests = 0

    def __init__(self):
        super().__init__()
        self.loop, self.tasks = VirtualLoop(), []
        self.disk, self.disk_broken, self.disk_turning = [], False, asyncio.Event()
        self.disk_turning.set()
        self.tickets = {1: 1, 2: 1000}
        self.sent, self.violations = set(), []
        self.unexplained = {}
        """Since when a charge may be a misfire, by unit and ticket."""
        self.cleared, self.fired = set(), set()
        self.start()

    # The box and the spread, as the service sees them.

    async def run(self, outlet):
        self.outlet, self.broken = outlet, asyncio.Event()
        await self.broken.wait()
        raise LinkError("The cable is out.")

    async def request_fire(self, unit, ticket):
        now_s = self.loop.now_s
        heard_ticket, heard_s, cap_ohm = self.ready.get(unit, (None, 0, 0))
        journal = [event_from(line.encode()) for line in self.disk]
        conditions = {
            "once": (unit, ticket) not in self.sent,
            "journalled": any(type(e) is FireRequested and e.ticket == ticket for e in journal),
            "armed, with no trouble since": self.armed_s and now_s - self.armed_s <= 20,
            "confirmed": self.confirmed == ticket,
            "ready": heard_ticket == ticket and now_s - heard_s <= 4 and cap_ohm < 30,
            "no hold": not self.holds and not self.session.state[Holds].active,
            "no possible misfire": not self.unexplained,
            "recording": self.recorder_up and not self.late,
            "room": self.room,
        }
        self.violations += [name for name, holds in conditions.items() if not holds]
        self.sent.add((unit, ticket))
        self.fired.discard((unit, ticket))
        self.unexplained[unit, ticket] = now_s
        self.armed_s = None
        Crew.requests += 1

    async def serve(self):
        async def nothing(*_):
            return None

        crew = self

        class Streams(SimpleNamespace):
            newest_ns = property(lambda _: crew.loop.now_ns())

        streams = Streams(
            traces={"a": Trace("a")},
            late_stations=lambda _: self.late,
            is_shot_due=lambda: False,
            recent=nothing,
            take=nothing,
            owe=lambda _: None,
        )
        async with shooting(self.session, streams, [Device("box", SPEC, self, 1e9)]):
            await asyncio.Event().wait()

    def start(self):
        self.session = SessionInMemory(self)
        self.ready, self.armed_s, self.confirmed, self.late = {}, None, None, []
        self.recorder_up = self.room = False
        # A hold that never reached the disk is lost with the crash, and so is such a time break.
        self.holds = sum(h.reason == "Cattle" for h in self.session.state[Holds].active.values())
        self.unexplained = {
            key: since_s
            for key, since_s in self.unexplained.items()
            if key in self.sent
            or any(f'"{key[1]}"' in line for line in self.disk if "source_fired" in line)
        }
        self.do(self.session.publish, Started(format_version=1, software="", plan_sha256=""))
        self.tasks.append(self.loop.create_task(self.serve()))
        self.loop.settle()

    def stop(self):
        self.session.crashed = True
        while tasks := asyncio.all_tasks(self.loop):
            for task in tasks:
                task.cancel()
            self.loop.settle()

    def teardown(self):
        self.stop()
        self.loop.close()
        assert not [
            task.exception() for task in self.tasks if not task.cancelled() and task.exception()
        ]
        assert not self.violations

    def do(self, action, *arguments):
        self.loop.call_soon(action, *arguments)
        self.loop.settle()

    def send(self, command, then=lambda: None):
        async def sending():
            with contextlib.suppress(DoghouseError):
                await self.session.send(command)
                then()

        self.tasks.append(self.loop.create_task(sending()))
        self.loop.settle()

    def say(self, message):
        self.do(self.outlet.emit, message)

    def wait(self, seconds):
        self.loop.now_s += seconds
        self.loop.settle()

    def set_recorder(self, up):
        self.recorder_up = up
        health = Health(LinkStatus.UP if up else LinkStatus.DOWN)
        self.do(self.session.publish, LinkChanged(device="r", role=Role.RECORDER, health=health))

    def set_room(self, room):
        self.room = room
        self.do(self.session.publish, ResourcesMeasured(free_bytes=10**10 if room else 10**6))

    def report_ready(self, unit, cap_ohm=3.0):
        self.ready[unit] = str(self.tickets[unit]), self.loop.now_s, cap_ohm
        self.say(Ready(unit, str(self.tickets[unit]), cap_ohm=cap_ohm))

    def time_break(self, unit):
        key = unit, str(self.tickets[unit])
        if key not in self.cleared:
            self.unexplained.setdefault(key, self.loop.now_s)
            self.armed_s = None
        self.fired.add(key)
        self.say(Fired(*key))

    # What can happen.

    @initialize()
    def begin(self):
        self.put_right(1, fresh=True)

    @rule(unit=UNITS, fresh=st.booleans())
    def put_right(self, unit, fresh):
        self.disk_broken, self.late = False, []
        self.set_recorder(True)
        self.set_room(True)
        self.tickets[unit] += fresh
        self.report_ready(unit)

    @rule(wait_s=st.sampled_from([0, 1700, 1820]))
    def give_all_clear(self, wait_s):
        self.wait(11)
        self.wait(wait_s)
        for hold_id, hold in list(self.session.state[Holds].active.items()):
            self.send(LiftHold(hold_id=hold_id, by="Shooter"))
            self.holds -= hold.reason == "Cattle"
        for key, since_s in list(self.unexplained.items()):
            if self.loop.now_s - since_s >= 1800:
                del self.unexplained[key]
                self.cleared.add(key)

    @rule(unit=UNITS)
    def arm(self, unit):
        def armed():
            self.armed_s, self.armed_unit, self.confirmed = self.loop.now_s, unit, None

        self.send(ArmShot(shooter=f"box/{unit}", despite=EVERY_CAUTION), armed)

    @rule(unit=UNITS)
    def confirm(self, unit):
        ticket = str(self.tickets[unit])
        if self.armed_s and unit == self.armed_unit:
            self.confirmed = self.confirmed or ticket
        self.send(ConfirmShot(ticket=ticket))

    @rule(turning=st.booleans())
    def turn_disk(self, turning):
        self.do(self.disk_turning.set if turning else self.disk_turning.clear)

    @rule(unit=UNITS, answer=st.sampled_from(["fired", "fired", "misfire", "break", "declined"]))
    def answer(self, unit, answer):
        key = unit, str(self.tickets[unit])
        if answer == "declined":
            in_time = self.loop.now_s - self.unexplained.get(key, 0) < 10
            self.say(Declined(*key))
            if in_time and key not in self.fired:  # A time break can't be taken back.
                del self.unexplained[key]
            return
        self.time_break(unit)
        if answer != "break":
            self.say(Status(*key, confirmed=answer == "fired"))
        if answer == "fired":
            self.unexplained.pop(key, None)
            self.cleared.add(key)

    @rule(unit=UNITS, kind=st.sampled_from(TROUBLES))
    def trouble(self, unit, kind):
        own = self.armed_s and unit == self.armed_unit
        if kind in ("hold", "link", "recorder", "disk_full", "disarm") or (
            own and kind in ("release", "bad_cap", "new_ticket", "quiet")
        ):
            self.armed_s = None
        match kind:
            case "hold":
                self.holds += 1
                self.ready.clear()
                self.send(CallHold(reason="Cattle"))
            case "link":
                self.ready.clear()
                self.do(self.broken.set)
                self.wait(2.5)
            case "recorder":
                self.set_recorder(False)
            case "disk_full":
                self.set_room(False)
            case "disk_broken":
                self.disk_broken = True
            case "late":
                self.late = ["a"]
            case "release":
                self.ready.pop(unit, None)
                self.say(Safe(unit))
            case "bad_cap":
                self.report_ready(unit, cap_ohm=999.0)
            case "new_ticket":
                self.tickets[unit] += 1
                self.report_ready(unit)
            case "disarm":
                self.send(DisarmShot())
            case "crash":
                self.stop()
                self.start()
            case "quiet":
                self.wait(4.5)
            case "dawdle":
                for _ in range(7):
                    self.wait(3)
                    self.report_ready(unit)
            case "other_shot" | "own_shot":
                self.time_break(unit if kind == "own_shot" else 3 - unit)

    @rule(
        unit=UNITS,
        fresh=st.booleans(),
        kind=st.sampled_from(TROUBLES),
        step=st.integers(0, 4),
        mended=st.booleans(),
        cleared=st.booleans(),
    )
    def try_a_shot(self, unit, fresh, kind, step, mended, cleared=False):
        """Chance alone seldom gets as far as a request, so this aims trouble at each step."""
        steps = [
            lambda: self.arm(unit),
            lambda: (self.turn_disk(False), self.confirm(unit)),
            lambda: self.turn_disk(True),
            lambda: self.confirm(unit),
        ]
        if cleared:
            self.give_all_clear(1820)
        self.put_right(unit, fresh)
        for index, take in enumerate(steps):
            if index == step:
                self.trouble(unit, kind)
                if mended:
                    self.put_right(unit, fresh=False)
            take()


def test_no_order_of_events_fires_wrongly_or_twice():
    Crew.requests = 0
    run_state_machine_as_test(Crew, settings=settings(max_examples=120, stateful_step_count=20))
    assert Crew.requests > 20


def test_each_trouble_at_each_step_of_a_shot():
    for kind in TROUBLES:
        for step in range(5):
            for mended in (False, True):
                crew = Crew()
                crew.try_a_shot(1, True, kind, step, mended)
                sent = len(crew.sent)
                crew.try_a_shot(1, True, kind, 4, mended)
                crew.give_all_clear(1700)
                crew.try_a_shot(1, True, kind, 4, mended)
                crew.trouble(1, "crash")
                crew.try_a_shot(1, False, kind, 4, mended, cleared=True)
                crew.try_a_shot(1, False, kind, 4, mended, cleared=True)
                crew.teardown()
                assert step < 3 or sent == 1, (kind, step)


def test_a_ticket_is_spent_whatever_the_box_answers():
    for answer in ("declined", "fired", "misfire", "break"):
        crew = Crew()
        crew.try_a_shot(1, True, "hold", 4, False)
        crew.answer(1, answer)
        crew.try_a_shot(1, False, "hold", 4, False, cleared=True)
        crew.try_a_shot(1, True, "hold", 4, False, cleared=True)
        crew.teardown()
        assert len(crew.sent) == 2


def test_the_table_reaches_a_request_only_by_both_steps():
    moves = [(phase, signal, to) for phase, row in TABLE.items() for signal, to in row.items()]
    assert [move[:2] for move in moves if move[2] is Phase.REQUESTED] == [
        (Phase.ARMED, Signal.CONFIRM)
    ]
    assert {signal for _, signal, to in moves if to is Phase.ARMED} == {Signal.ARM}
    assert all(TABLE[phase].get(Signal.RESTART, phase) is Phase.IDLE for phase in Phase)
