import asyncio

import pytest

from acquisition.desk import Desk
from acquisition.gps import Receiver, gps
from acquisition.plan.model import Plan
from acquisition.state import State
from acquisition.state.alarms import Alarms
from acquisition.state.gps import Gps, GpsReading
from devices.nmea.codec import Fix
from devices.registry import make_device
from processing.times import to_ns
from simulators.recorders import GpsSimulator
from tests.devices.recorders.bench import stopped_clock, ticking


def follow(desk, delays_s):
    receiver = Receiver(desk, "gps")
    for delay_s in delays_s:
        desk.clock.advance(1)
        receiver.take(Fix(desk.clock.now_ns() - to_ns(delay_s), 47.0, 15.0))


def test_a_wrong_clock_raises_an_alarm_that_clears_when_it_is_set():
    desk = Desk("", Plan(), State(), stopped_clock())
    follow(desk, [-3600] * 5)
    assert "3,600 s behind" in desk.state[Alarms].active["clock:gps"].raised.message
    assert desk.state[Gps].clock_is_wrong
    follow(desk, [0.2] * 5)
    assert not desk.state[Alarms].active
    assert desk.state[Gps].clock_error_s == 0.2


def test_late_sentences_are_no_alarm_and_readings_are_sparing():
    desk, events = Desk("", Plan(), State(), stopped_clock()), []
    with desk.listening(events.append):
        follow(desk, [0.3, 6, 0.4, 0.2, 3] * 60)
    assert {type(event) for event in events} == {GpsReading}
    assert len(events) <= 7


async def test_position_comes_and_goes_with_the_fix():
    desk = Desk("", Plan(), State(), stopped_clock())
    state = desk.state[Gps]

    async def tick():
        desk.clock.advance(1)

    async with asyncio.timeout(60), GpsSimulator(desk.clock) as receiver, ticking(tick):
        receiver.latitude_deg = -12.3456
        receiver.step_clock(-100)
        async with gps(desk, [make_device("gps", "nmea", receiver.url)]):
            await desk.until(lambda: state.clock_is_wrong)
            assert state.fix.latitude_deg == pytest.approx(-12.3456)
            assert state.clock_error_s >= 100
            receiver.locked = False
            await desk.until(lambda: state.fix is None)
            assert state.clock_error_s is None
