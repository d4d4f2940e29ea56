import asyncio

import numpy as np
import pytest

from processing.charts import Chart, Page, Series, Table
from processing.errors import InputError
from tests.tui.desks import MemoryDesk
from tests.tui.driving import console_at
from tui.page_pane import PagePane
from tui.tabs import pane_types

X = np.array([1.0, 10.0, 100.0])


class Example(PagePane):
    VIEWS = ("Curves", "Broken")
    NEEDS_SHOT = False
    loads = 0

    async def load(self):
        self.loads += 1
        await asyncio.sleep(0)
        if self.view == "Broken":
            raise InputError("too few stations.")
        series = Series(X, X, style="points", names=("near", "middle", "far"))
        charts = tuple(
            Chart(f"Curve {n}", "x", "y", (series,), None, True, True) for n in (1, 2, 3)
        )
        table = Table(("Row",), tuple((f"row {n}",) for n in range(40)))
        choice = self.choice or "A"
        return Page(f"Station {choice}", charts, ("A remark",), (table,), ("A", "B", "C"), choice)


@pytest.fixture(autouse=True)
def example_first(monkeypatch):
    monkeypatch.setitem(pane_types(), "shots", Example)


async def test_views_choices_charts_and_text_on_a_small_terminal():
    async with console_at(MemoryDesk(), (80, 24)) as ui:
        assert "chart 1 of 3" in ui.text
        assert "Curve 2" not in ui.text
        await ui.press("tab", "comma")
        assert "Curve 2" in ui.text
        assert "Station C" in ui.text
        await ui.press("slash", "up", "enter", "i", *["down"] * 9)
        assert "Station B" in ui.text
        assert "row 39" in ui.text
        await ui.press("i")
        await ui.pilot.resize_terminal(160, 48)
        await ui.until(lambda: all(f"Curve {n}" in ui.text for n in (1, 2, 3)))
        await ui.press("v")
        assert "Nothing to show: too few stations." in ui.text


async def test_the_cursor_is_in_the_charts_coordinates_and_zoom_stays_within_the_data():
    async with console_at(MemoryDesk(), (80, 24)) as ui:
        whole = ui.pane.chart_view.shown
        await ui.press("right")
        assert ui.pane.cursor == pytest.approx((10, 10))
        assert "middle · x 10 · y 10" in ui.text
        await ui.press("up")
        assert ui.pane.cursor[1] > 10
        await ui.press("plus", *["shift+left"] * 3)
        assert ui.pane.chart_view.shown[0][0] == pytest.approx(whole[0][0])
        assert (await ui.pane.picture()).charts[0].x_limits[1] < 30
        await ui.press("minus", "minus")
        np.testing.assert_allclose(ui.pane.chart_view.shown, whole)
        await ui.pilot.click(ui.pane.chart_view, (77, 1))
        await ui.sees("far ·")


async def test_a_hidden_pane_computes_nothing_and_a_burst_of_events_once():
    desk = MemoryDesk()
    async with console_at(desk, (80, 24)) as ui:
        example = ui.pane
        await ui.press("9")
        loads = example.loads
        for number in range(50):
            desk.shoot(number)
        await ui.sees("Shot 00049: pass")
        assert example.loads == loads
        await ui.press("1")
        assert loads < example.loads <= loads + 2
