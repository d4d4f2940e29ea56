import io

import numpy as np
import pytest
from PIL import Image as Picture

from acquisition.pictures import draw_page
from processing.charts import Chart, Image, Label, Page, Series
from processing.errors import InputError

HOSTILE = "$\\nosuch{$ _<b>\x1b[2J 地"


def test_every_kind_of_chart_is_drawn_and_text_stays_text():
    x, y = np.array([1.0, 2, 4]), np.arange(1.0, 6)
    values = np.outer(x, np.sin(y))
    charts = [
        Chart(
            HOSTILE,
            HOSTILE,
            HOSTILE,
            (Series(x, x, HOSTILE, drawn, "bad"),),
            Image(values, x, y, style, label=HOSTILE, classes=(HOSTILE, "b")),
            log_x=style == "heat",
            y_down=True,
            labels=(Label(HOSTILE, 2), Label("D", 2, 2)),
        )
        for style, drawn in zip(
            ("wiggle", "heat", "classes"), ("line", "points", "dashes"), strict=True
        )
    ]
    empty = Chart("", "", "", (Series(x[:0], x[:0]),), log_y=True, equal_axes=True)
    svg = draw_page(Page(HOSTILE, (*charts, empty), (HOSTILE,)), "svg", dpi=30).decode()
    assert "$\\nosuch{$" in svg
    assert "\x1b" not in svg


def test_a_spike_is_seen_where_it_is():
    values = np.zeros((2000, 3000), np.float32)
    values[1500, 750] = 1
    image = Image(values, np.arange(2000.0), np.arange(3000.0), "seismic", (-1, 1))
    png = draw_page(Page("", (Chart("", "", "", image=image, y_down=True),)), "png", dpi=60)
    pixels = np.asarray(Picture.open(io.BytesIO(png)), int)
    red = np.argwhere(pixels[..., 0] - pixels[..., 2] > 100)
    np.testing.assert_allclose(red.mean(axis=0) / pixels.shape[:2], (0.25, 0.75), atol=0.04)


def test_a_page_without_charts_is_still_a_picture_and_an_unknown_format_is_refused():
    assert draw_page(Page("Nothing", remarks=("to draw",)), "pdf").startswith(b"%PDF")
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        draw_page(Page(""), "docx")
