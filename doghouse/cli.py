"""The `doghouse` command."""

import logging
import os
import sys
from typing import Annotated

import typer

from acquisition import VERSION
from devices.discovery import modules_in
from doghouse.help import Commands
from doghouse.output import complain
from processing.errors import DoghouseError, InputError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"doghouse {VERSION}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Field software for land geophysics crews: is this shot good, and if not, what to fix?"""


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=Commands,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top_level)
    for module in modules_in("doghouse.commands"):
        module.register(app)
    return app


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit status. DOGHOUSE_DEBUG=1 shows tracebacks."""
    try:
        build_app()(arguments, prog_name="doghouse")
    except SystemExit as exit_:
        return int(exit_.code or 0)
    except Exception as error:
        if os.environ.get("DOGHOUSE_DEBUG"):
            raise
        if isinstance(error, DoghouseError):
            complain(str(error))
        elif isinstance(error, OSError):
            complain(f"{error.filename or 'A system call failed'}: {error.strerror or error}.")
        else:
            complain(f"a fault of its own ({error!r}). Set DOGHOUSE_DEBUG=1 for the details.")
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> None:
    # Our matrices are small. Beside a recording, threads that wait on each other made them a
    # hundred times slower. The workers inherit this.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if os.environ.get("DOGHOUSE_DEBUG"):
        logging.basicConfig(level=logging.INFO)
    else:
        # What the user needs to know arrives as alarms and errors, not as libraries' logs.
        logging.getLogger().addHandler(logging.NullHandler())
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
