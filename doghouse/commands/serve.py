"""`doghouse serve`."""

from pathlib import Path
from typing import Annotated

import typer

from doghouse.options import Duration
from doghouse.output import say, tell


def serve(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A survey folder.")] = Path(),
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback, a token is needed.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    token: Annotated[
        str | None,
        typer.Option(envvar="DOGHOUSE_TOKEN", help="Where one is needed, one is made up for you."),
    ] = None,
    duration: Duration = None,
) -> None:
    """Show a survey in a browser, read-only, even while it is being recorded."""
    import asyncio
    import contextlib

    from acquisition.store.folder import SurveyFolder
    from doghouse.running import stop_signals
    from processing.errors import InputError
    from tui.browser.server import serving

    folder = SurveyFolder(path)
    if not folder.exists:
        raise InputError(f"{path}: not a survey folder. Make one with doghouse import or run.")
    title = folder.read_plan().plan.survey.name or path.resolve().name

    async def until_stopped() -> None:
        stop = asyncio.Event()
        with stop_signals(stop):
            async with serving(path, title, host, port, token) as address:
                say(address)
                tell("Open this address in a browser. Ctrl-C stops serving.")
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), duration)

    # The system's own kind of loop, since on Windows only that one can start the consoles.
    asyncio.run(until_stopped())


def register(app: typer.Typer) -> None:
    app.command()(serve)
