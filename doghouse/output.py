"""What commands print and write. Results go to standard output, and all else to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.text import printable

if TYPE_CHECKING:
    from processing.charts import Page


class PlainList(list[Any]):
    """Its items have only JSON's own types and finite numbers, so `plain` passes them over."""


_PLAIN_TYPES = frozenset({str, int, bool, type(None), PlainList})
_collected: ContextVar[list[Any] | None] = ContextVar("collected", default=None)


def say(text: str) -> None:
    """A line of results."""
    print(printable(text), flush=True)


def tell(text: str) -> None:
    """A remark beside the results."""
    print(printable(text), file=sys.stderr, flush=True)


def complain(message: str) -> None:
    tell("\n".join(f"doghouse: {line}" for line in message.split("\n")))


def print_json(document: Mapping[str, Any]) -> None:
    """Print one document. NumPy's types are converted, and what is not finite becomes null."""
    if (documents := _collected.get()) is None:
        print(json.dumps(plain(document), allow_nan=False))
    else:
        documents.append(plain(document))


@contextmanager
def collecting_json() -> Iterator[list[Any]]:
    """Within the block, documents go into this list: it is how the Python API runs a command."""
    documents: list[Any] = []
    token = _collected.set(documents)
    try:
        yield documents
    finally:
        _collected.reset(token)


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if type(value) in _PLAIN_TYPES:
        return value
    if hasattr(value, "tolist"):
        if getattr(value, "ndim", 0) == 1 and value.dtype.kind == "f":
            return [number if math.isfinite(number) else None for number in value.tolist()]
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, (list, tuple)):
        return list(map(plain, value))
    if isinstance(value, (dict, Mapping)):
        return dict(zip(value, map(plain, value.values()), strict=True))
    return value


def print_page(page: "Page") -> None:
    """A page's tables and remarks, as text."""
    say(page.title)
    for table in page.tables:
        rows = [table.columns, *table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        say(f"\n{table.title}" if table.title else "")
        for row in rows:
            say("  ".join(map(str.ljust, row, widths)).rstrip())
    if page.remarks:
        say("\n" + "\n".join(page.remarks))


@contextmanager
def progress(label: str) -> Iterator[Callable[[], None]]:
    """A function to call at each step. On a terminal, their count shows until the block ends."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), f"{label} {{task.completed:,}}", TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as shown:
        task = shown.add_task(label, total=None)
        yield lambda: shown.advance(task)


@contextmanager
def output_file(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """A temporary name that becomes `path` when the block ends well: no half-written output."""
    from acquisition.store.durable import replacing

    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: the file exists. Choose another name, or add --force.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.touch()
            yield temporary
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{path}: can't be written ({error.strerror}).") from error


def save_plot(page: "Page", path: Path | None, *, overwrite: bool) -> None:
    """Draw the page's charts into `path`, if `--plot` gave one."""
    if path is not None:
        from acquisition.pictures import draw_page

        with output_file(path, overwrite=overwrite) as temporary:
            temporary.write_bytes(draw_page(page, path.suffix.lstrip(".").lower() or "png"))
        tell(f"wrote {path}")
