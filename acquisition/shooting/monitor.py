"""Watching the spread between shots: is it recording, how noisy is it, and who tapped what."""

import asyncio

from acquisition.resources import OVERLOAD
from acquisition.session import Session
from acquisition.shooting.readiness import source_for, whose_turn
from acquisition.shooting.rolling import live_stations
from acquisition.state.alarms import Alarms
from acquisition.state.blows import Blows
from acquisition.state.progress import Progress
from acquisition.state.shooting import Shooting
from acquisition.state.spread import NoiseMeasured, SetTapTest, SpreadChecked, SpreadWatch, TapHeard
from acquisition.streams.recording import Streams
from processing.record import Record
from processing.shooting.listening import find_tap, measure_noise
from processing.times import SECOND_NS, TimeQuality, to_ns

INTERVAL_S = 0.5
_NOISE_S = 1.0
_TAP_WINDOW_S = 4.0
_BETWEEN_TAPS_NS = to_ns(0.5)
_STALE_NS = to_ns(15.0)
_REST_FACTOR = 20
"""On a large spread it rests this many times as long as it works."""


class SpreadMonitor:
    def __init__(self, session: Session, streams: Streams) -> None:
        self._session = session
        self._streams = streams
        self._watch = session.state[SpreadWatch]
        self._newest_ns = self._moved_at_ns = 0
        self._tapped_ns = 0
        self._unlocked = False

    def check(self) -> None:
        """Publish how the spread stands now, if that has changed."""
        session, streams = self._session, self._streams
        state, plan, now_ns = session.state, session.plan, session.clock.now_ns()
        if (newest_ns := streams.newest_ns) != self._newest_ns:
            self._newest_ns, self._moved_at_ns = newest_ns, now_ns
        checked = SpreadChecked(live=0)
        if newest_ns and now_ns - self._moved_at_ns < _STALE_NS:
            position = source_for(state, plan, whose_turn(state, plan)).position
            live = live_stations(plan, position, state[Progress].rolled)
            checked = SpreadChecked(
                live=len(live or {trace.station for trace in streams.traces.values()}),
                late=tuple(streams.late_stations(live)),
                clock_doubt=self._clock_doubt(newest_ns - self._moved_at_ns),
            )
        known = self._watch.checked
        if known is None or known.model_copy(update={"time_ns": 0}) != checked:
            session.publish(checked)

    async def set_tap_test(self, _command: SetTapTest) -> None:
        self._tapped_ns = self._streams.newest_ns

    async def run(self) -> None:
        loop, measured_ns, rested_at_s = asyncio.get_running_loop(), 0, 0.0
        while True:
            began_s = loop.time()
            self.check()
            if self._watch.tapping:
                await self._listen_for_taps()
            rest_s = min(max(INTERVAL_S, _REST_FACTOR * (loop.time() - began_s)), 2.0)
            is_due = self._newest_ns - measured_ns >= to_ns(_NOISE_S) and began_s >= rested_at_s
            is_busy = self._streams.is_shot_due() or OVERLOAD in self._session.state[Alarms].active
            if is_due and not is_busy:
                measured_ns = self._newest_ns
                await self._measure_noise()
                rested_at_s = loop.time() + _REST_FACTOR * (loop.time() - began_s)
            await asyncio.sleep(rest_s)

    def _clock_doubt(self, ahead_ns: int) -> str:
        if abs(ahead_ns) > _STALE_NS:
            side = "ahead of" if ahead_ns > 0 else "behind"
            return f"The samples are over {_STALE_NS // SECOND_NS} s {side} the laptop's clock."
        # A time break from a channel is right against the samples, whatever their clock says.
        if self._unlocked and not self._session.plan.shooting.trigger_channel:
            return "A recorder's clock is not locked to GPS. Check its antenna."
        return ""

    async def _measure_noise(self) -> None:
        record = await self._streams.recent(_NOISE_S)
        if record is None:
            return
        self._unlocked = record.time_quality is TimeQuality.UNLOCKED
        if not self._holds_a_shot(record):
            noise = await asyncio.to_thread(measure_noise, record)
            self._session.publish(
                NoiseMeasured(rms_counts=noise.rms, median_counts=noise.median, loud=noise.loud)
            )

    def _holds_a_shot(self, record: Record) -> bool:
        state, plan = self._session.state, self._session.plan
        last = state[Shooting].last
        if last and not last.fired and not last.settled:
            return True
        shot_ns = max(last.fired.shot_time_ns if last and last.fired else 0, state[Blows].latest_ns)
        return -to_ns(_NOISE_S) < (record.time_ns or 0) - shot_ns < to_ns(plan.record.length_s)

    async def _listen_for_taps(self) -> None:
        record = await self._streams.recent(_TAP_WINDOW_S)
        while record and (tap := await asyncio.to_thread(find_tap, record, self._tapped_ns)):
            self._tapped_ns = tap.time_ns + _BETWEEN_TAPS_NS
            self._session.publish(
                TapHeard(
                    station=tap.station,
                    stream=tap.stream,
                    first_motion=tap.first_motion,
                    reversed=tap.reversed,
                    times_noise=round(tap.times_noise, 1),
                    also=tap.also,
                )
            )
