"""`doghouse run` and `doghouse record`."""

from pathlib import Path
from typing import Annotated

import typer

from doghouse.options import Duration, Headless, Mirror, Out, SurveyFile, report_problems
from processing.errors import DoghouseError, InputError


def run(
    path: SurveyFile,
    out: Out,
    mirror: Mirror = None,
    headless: Headless = False,
    duration: Duration = None,
) -> None:
    """The day's work, with the instruments of the survey file. Headless, it only listens."""
    from acquisition.day import field_session, instruments, make_devices
    from acquisition.plan.reading import read_plan
    from acquisition.qc.live import live_qc
    from acquisition.state.log import Hint
    from acquisition.telemetry.service import telemetry
    from doghouse.running import Attendant, run_async

    plan_file = read_plan(path)
    try:
        make_devices(plan_file.plan)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error

    async def main() -> None:
        attendant = Attendant(headless=headless)
        async with field_session(out, plan_file, mirror) as session:
            with attendant.at(session):
                async with live_qc(session, out) as qc, telemetry(session) as broker:
                    session.publish(Hint(text=f"To follow: doghouse view {broker.view_url}"))
                    async with instruments(session, make_devices(session.plan, broker.url)):
                        await attendant.stay(session, duration)
                    await attendant.last_verdicts(qc)

    run_async(main())


def record(
    driver: Annotated[str, typer.Argument(metavar="DRIVER", help="See `doghouse devices`.")],
    url: Annotated[str, typer.Argument(metavar="URL")],
    out: Out,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the driver.")
    ] = None,
    mirror: Mirror = None,
    headless: Headless = False,
    duration: Duration = None,
) -> None:
    """Store one recorder's continuous samples. It needs no survey file."""
    from acquisition.day import field_session, instruments
    from acquisition.events import Event
    from acquisition.state.alarms import Alarms
    from acquisition.state.links import LinkChanged, Links
    from devices.driver import LinkStatus, Role
    from devices.registry import make_device, options_from
    from doghouse.running import Attendant, run_async, stop_signals

    device = make_device(driver, driver, url, options_from(option or []))
    if device.spec.role is not Role.RECORDER:
        raise InputError(f"'{driver}' is no recorder. List it in a survey file, and use `run`.")

    async def main() -> None:
        attendant = Attendant(headless=headless)
        async with field_session(out, None, mirror) as session:

            def port_taken() -> str | None:
                link = session.state[Links].by_device.get(driver)
                return link.health.detail if link and link.health.port_taken else None

            def show(event: Event) -> None:
                has_alarm = type(event) is LinkChanged and event.health.status is not LinkStatus.UP
                if not (has_alarm or port_taken()):
                    attendant.print(event)

            with stop_signals(attendant.interrupted), session.listening(show):
                async with instruments(session, [device]) as streams:
                    await attendant.stay(session, duration, lambda: session.until(port_taken))
                    if problem := port_taken():
                        raise InputError(problem)
                    alarm = session.state[Alarms].active.get(f"link:{driver}")
        if not streams.newest_ns:
            cause = alarm.raised.message if alarm else device.spec.advice
            raise DoghouseError(f"No samples came. {cause}")

    run_async(main())


def cut(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Nodes' files, or a survey's folder.")
    ],
    times: Annotated[
        Path, typer.Option(metavar="FILE", help="A UTC time and a point in each row.")
    ],
    out: Out,
    survey: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A survey file: positions, record length.")
    ] = None,
) -> None:
    """Cut shots from continuous samples at a list of times, as nodal crews do."""
    from acquisition.plan.reading import read_plan
    from acquisition.qc.live import live_qc
    from acquisition.session import open_session
    from acquisition.streams.afterwards import cut_shots
    from devices.formats.shot_times import read_shot_times
    from doghouse.running import Attendant, run_async

    shots, plan_file = read_shot_times(times), read_plan(survey) if survey else None

    async def main() -> list[str]:
        attendant = Attendant(headless=True)
        async with open_session(out, plan_file) as session:
            with session.listening(attendant.print):
                problems = await cut_shots(session, paths, shots)
                async with live_qc(session, out, warm_up=False) as qc:
                    await qc.finished()
        return list(dict.fromkeys(problems))

    report_problems(run_async(main()))


def register(app: typer.Typer) -> None:
    app.command()(cut)
    app.command()(run)
    app.command()(record)
