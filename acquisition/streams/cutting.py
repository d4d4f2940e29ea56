"""Making a shot's record from blocks and a time break."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from operator import attrgetter

from acquisition.plan.model import Plan
from acquisition.state.streams import TimeBreak
from acquisition.streams.spread import only_live, spread_traces
from processing.assembly import assemble
from processing.blocks import SampleBlock
from processing.record import Record, Trace
from processing.times import SECOND_NS, TimeQuality, to_ns

_POOR_CLOCKS = (TimeQuality.UNLOCKED, TimeQuality.ARRIVAL)


def window_of(time_break: TimeBreak, plan: Plan) -> tuple[int, int]:
    at_ns = time_break.time_ns
    return at_ns - to_ns(plan.record.pre_trigger_s), at_ns + to_ns(plan.record.length_s)


def whole_streams(blocks: Iterable[SampleBlock], start_ns: int, end_ns: int) -> set[str]:
    """Those whose blocks leave no sample of the span out."""
    reached_ns: dict[str, int] = {}
    for block in sorted(blocks, key=attrgetter("start_ns")):
        so_far_ns = reached_ns.get(block.stream, start_ns)
        if block.start_ns <= so_far_ns + SECOND_NS / 2 / block.rate_hz:
            reached_ns[block.stream] = max(so_far_ns, block.end_ns)
    return {stream for stream, until_ns in reached_ns.items() if until_ns >= end_ns}


def cut_record(
    blocks: Iterable[SampleBlock],
    time_break: TimeBreak,
    plan: Plan,
    rates_hz: Mapping[str, float],
    spread: dict[str, Trace] | None = None,
) -> Record:
    """`rates_hz` names every stream that is known, whether or not it has a block here.

    `spread` is what `spread_traces` makes of those, if the caller has it.
    """
    start_ns, end_ns = window_of(time_break, plan)
    spread = spread_traces(plan, rates_hz) if spread is None else spread
    traces = dict(only_live(spread, time_break.stations)) or {"": Trace("none")}
    blocks = [
        b for b in blocks if b.stream in traces and b.start_ns < end_ns and b.end_ns > start_ns
    ]
    unlocked = {block.stream: block.quality for block in blocks if block.quality in _POOR_CLOCKS}
    for stream, quality in unlocked.items():
        traces[stream] = replace(traces[stream], headers={"time_quality": quality})
    record = assemble(blocks, start_ns, end_ns, time_break.time_ns, traces, rates_hz)
    notes = []
    quality = time_break.quality
    if unlocked:
        stations = list(dict.fromkeys(traces[stream].station for stream in unlocked))
        notes.append(
            f"No GPS lock at station {', '.join(stations[:8])}{' and more' * (len(stations) > 8)}: "
            "times there may be off. Check the recorder's antenna."
        )
        # A break read off the samples is right against them, whatever their clock says.
        if quality in (TimeQuality.GPS, TimeQuality.UNKNOWN):
            quality = TimeQuality.UNLOCKED
    return replace(record, source=time_break.source, time_quality=quality, notes=tuple(notes))
