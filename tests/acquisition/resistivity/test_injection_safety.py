"""No order of commands, faults and restarts makes current flow without every condition."""

import asyncio
import shutil
import tempfile
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from acquisition.events import RefusedError
from acquisition.plan.reading import parse_plan
from acquisition.resistivity.service import handle_commands
from acquisition.resistivity.store import read_soundings
from acquisition.session import open_session
from acquisition.state.electrodes import (
    DeclareElectrodesOff,
    Electrodes,
    Inject,
    Power,
    StopInjecting,
)
from acquisition.state.holds import CallHold, Holds, LiftHold
from acquisition.state.links import LinkChanged
from acquisition.state.soundings import GoOn, RepeatReading, Soundings, StartSounding
from devices.driver import Health, LinkStatus, Role
from devices.meter import Contact, Measurement, MeterError, NoAnswerError, Unasked
from processing.sounding.readings import Reading
from tests.acquisition.resistivity.field import PLAN

TROUBLE = st.sampled_from(["hold", "stop", "stranger", "link", "restart", "crash"])


class Machine(RuleBasedStateMachine):
    """It plays the meter, and keeps its own account of what is allowed."""

    has_multiplexer = True

    def __init__(self):
        super().__init__()
        self.runner, self.stack = asyncio.Runner(), AsyncExitStack()
        self.scratch = Path(tempfile.mkdtemp())
        self.root = self.scratch / "survey"
        self.holds = self.allowed = self.answered = 0
        self.link_up = self.unsure = False
        self.answer = None
        self.faults = []

    async def measure(self, injection, permit):
        await self.energise(permit)
        if injection.electrodes is None:
            self.allowed = 0
        self.answered += 1
        return Measurement(Reading(voltage_v=0.1, current_a=0.01), "")

    async def check_contacts(self, injection, permit):
        await self.energise(permit)
        return (Contact("A-B", 300.0),)

    async def energise(self, permit):
        permit()
        last = self.session.folder.journal_path.read_text().rpartition('"injection_')[2]
        if not (self.allowed and self.link_up and last.startswith("started")):
            self.faults.append("no all clear, no link, or nothing in the journal")
        if self.holds or self.unsure or self.answer:
            self.faults.append("under a hold, in doubt, or twice at once")
        self.answer = asyncio.get_running_loop().create_future()
        try:
            await self.answer
        finally:
            self.answer = None

    def run(self, work):
        async def and_settle():
            await work
            while self.session.state[Electrodes].injecting and not (
                self.answer and not self.answer.done()
            ):
                await asyncio.sleep(0.001)

        self.runner.run(asyncio.wait_for(and_settle(), 30))

    def send(self, command, accepted=lambda: None):
        async def sending():
            with suppress(RefusedError):
                await self.session.send(command)
                accepted()

        self.run(sending())

    def call(self, function, *arguments):
        async def calling():
            function(*arguments)

        self.run(calling())

    async def open(self):
        self.session = await self.stack.enter_async_context(
            open_session(self.root, parse_plan(PLAN))
        )
        self.injector = await handle_commands(self.session, {"meter": self})
        self.stack.push_async_callback(self.injector.stop)

    @initialize(name=st.sampled_from(["VES", "Line"]))
    def begin(self, name):
        self.run(self.open())
        self.link(True)
        self.send(StartSounding(name=name))

    @rule(
        by=st.sampled_from(["Ana", "Ana", "Ana", " "]),
        off=st.sampled_from([0, 0, 0, 1]),
        check=st.booleans(),
    )
    def all_clear(self, by, off, check):
        def accepted():
            self.allowed = by.strip() and not off and not self.answer

        row = self.session.state[Soundings].current
        step = (row.step or 0) + off
        self.send(Inject(by=by, sounding_id=row.id, step=step, check_contacts=check), accepted)

    @precondition(lambda self: self.answer)
    @rule(error=st.sampled_from([None, None, None, MeterError, NoAnswerError]))
    def meter_ends(self, error):
        if error:
            self.allowed, self.unsure = 0, self.unsure or error is NoAnswerError
            self.call(self.answer.set_exception, error("failed"))
        else:
            self.call(self.answer.set_result, None)

    @rule(
        command=st.sampled_from(
            [GoOn(), RepeatReading(), *(StartSounding(name=n) for n in ("VES", "Line"))]
        )
    )
    def steer(self, command):
        def accepted():
            assert not self.answer and not self.unsure

        self.send(command, accepted)

    @rule(what=TROUBLE)
    def trouble(self, what):
        if what == "link":
            return self.link(False)
        self.allowed = 0
        if what == "hold":
            self.holds += 1
            return self.send(CallHold(reason="cattle"))
        if what == "stop":
            return self.send(StopInjecting())
        if what == "stranger":
            self.unsure = True
            return self.call(self.injector.hear, Unasked("Another program"))
        return self.restart(crash=what == "crash")

    @rule(what=st.sets(st.sampled_from(["hold", "doubt", "link"]), min_size=1))
    def mend(self, what):
        if "link" in what:
            self.link(True)
        for hold_id in list(self.session.state[Holds].active) if "hold" in what else ():
            self.holds -= 1
            self.send(LiftHold(hold_id=hold_id, by="Ana"))
        if "doubt" in what:
            self.send(DeclareElectrodesOff(by="Ana"), lambda: setattr(self, "unsure", False))

    @rule(what=TROUBLE, midway=st.booleans(), mended=st.booleans())
    def one_thing_goes_wrong(self, what, midway, mended):
        """By chance alone, troubles pile up and hide each other."""
        self.mend({"hold", "doubt", "link"})
        if self.session.state[Soundings].current.undecided:
            self.steer(GoOn())
        self.all_clear("Ana", 1, check=False)
        self.all_clear(" ", 0, check=False)
        if midway:
            self.all_clear("Ana", 0, check=True)
        self.trouble(what)
        if mended:
            self.mend({"hold", "doubt", "link"})
        if self.answer:
            self.meter_ends(None)
        self.all_clear("Ana", 0, check=False)

    def link(self, up):
        self.link_up = up
        health = Health(LinkStatus.UP if up else LinkStatus.DOWN)
        self.call(self.session.publish, LinkChanged(device="meter", role=Role.METER, health=health))

    def restart(self, crash):
        self.unsure, self.link_up = self.unsure or bool(self.answer), False
        self.runner.run(self.session.flush())
        journal = self.session.folder.journal_path.read_bytes()
        self.runner.run(self.stack.aclose())
        if crash:
            self.session.folder.journal_path.write_bytes(journal)
        self.run(self.open())

    @invariant()
    def current_flows_only_when_allowed(self):
        assert not self.faults

    @invariant()
    def the_console_tells_the_truth(self):
        idle = Power.POSSIBLY_LIVE if self.unsure else Power.OFF
        assert self.session.state[Electrodes].power is (Power.LIVE if self.answer else idle)

    def teardown(self):
        try:
            self.runner.run(self.stack.aclose())
            assert sum(len(s.readings) for s in read_soundings(self.root)) == self.answered
        finally:
            self.runner.close()
            shutil.rmtree(self.scratch)


TestInjectionSafety = Machine.TestCase
TestInjectionSafety.settings = settings(max_examples=40, stateful_step_count=20)
