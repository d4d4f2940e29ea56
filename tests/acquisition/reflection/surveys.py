"""Small surveys on the simulated earth, written straight into a folder."""

import asyncio
from dataclasses import replace
from functools import cache

from acquisition.dataset import SurveyDataset
from acquisition.plan.reading import parse_plan
from acquisition.session import open_session
from tests.synthetic import line, shoot

FIELD = line(48)
EARTH = FIELD.ground.earth
SHOTS_M = [5.0 + 20 * n for n in range(24)]


@cache
def shot_at(x_m, strength=1.0):
    """Only the vertical sensors, which keeps the other checks short."""
    record = shoot(line(48, seed=round(x_m)), x_m, length_s=0.8, strength=strength)
    traces = tuple(t for t, up in zip(record.traces, record.vertical, strict=True) if up)
    return replace(record, samples=record.samples[record.vertical], traces=traces)


def plan_text(more=""):
    stations = (f"[[stations]]\nname={site.code}\nx_m={site.x_m}\n" for site in FIELD.sites)
    points = (f"[[shot_points]]\nname={x_m:g}\nx_m={x_m}\n" for x_m in SHOTS_M)
    return more + "\n" + "".join([*stations, *points])


def write(folder, records=(), commands=(), plan=None, events=()):
    async def work():
        async with open_session(folder, plan and parse_plan(plan)) as session:
            for record in records:
                await session.save_shot(record)
            for command in commands:
                await session.send(command)
            for event in events:
                session.publish(event)

    asyncio.run(work())
    return SurveyDataset(folder)
