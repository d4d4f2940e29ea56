"""Saving what the console shows into the survey's `pictures` folder. The worker does the work."""

import itertools
import re
from typing import TYPE_CHECKING

from processing.charts import Page
from processing.errors import DoghouseError

if TYPE_CHECKING:
    from acquisition.dataset import SurveyDataset

_DPI = 220


def save_picture(dataset: "SurveyDataset", name: str, picture: Page | str) -> str:
    """Save a page as PNG, or a screen's SVG as it is, under a new name. Return the path."""
    from acquisition.pictures import draw_page

    if isinstance(picture, Page):
        suffix, data = "png", draw_page(picture, "png", dpi=_DPI)
    else:
        # Its fonts would be fetched from the internet.
        suffix, data = "svg", re.sub(r"@font-face \{.*?\}", "", picture, flags=re.S).encode()
    stem = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-").lower()[:80]
    names = (f"pictures/{stem}-{number}.{suffix}" for number in itertools.count(1))
    free = next(name for name in names if not (dataset.folder.root / name).exists())
    try:
        dataset.folder.write(free, data)
    except OSError as error:
        raise DoghouseError(f"The picture can't be saved: {error.strerror}.") from error
    return str(dataset.folder.root / free)
