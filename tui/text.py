"""Text for the screen. Whatever comes from users, files or instruments goes through `plain`."""

from rich.text import Text

from processing.text import printable
from processing.times import to_iso


def plain(text: str, style: str = "") -> Text:
    """Text that can act neither as markup nor as a terminal escape."""
    return Text(printable(text).expandtabs(4), style)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def time_of_day(time_ns: int) -> str:
    """In UTC, as all the survey's times are."""
    return to_iso(time_ns)[11:19]
