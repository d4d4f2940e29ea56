"""The panes that read samples, on one stored survey, since each opening starts two workers."""

import numpy as np
import pytest
from PIL import Image

from acquisition.dataset import SurveyDataset
from acquisition.qc.live import live_qc
from acquisition.session import open_session
from acquisition.state.shots import Shots
from tests.tui.driving import console_at
from tests.tui.records import three_component_record


async def test_from_a_finding_to_its_trace_and_on_to_edits_and_a_picture(tmp_path):
    record = three_component_record(dead=[14])
    async with (
        open_session(tmp_path) as desk,
        live_qc(desk, tmp_path, warm_up=False) as qc,
        console_at(desk, (100, 30)) as ui,
    ):
        await desk.save_shot(record)
        await qc.finished()
        await ui.sees("Offset (m)")
        for _ in desk.state[Shots].rows["00001"].judged.findings:
            if ui.pane.finding.code != "dead":
                await ui.press("right")
        await ui.press("enter")
        await ui.sees("ch 14 · stn 105 · 25.0 m")
        assert "North" in ui.text
        assert "D dead" in ui.text
        await check_the_display_keys(ui)
        await check_edits(ui, tmp_path, record)
        await check_the_spread(ui)
        await ui.press("P")
        await ui.until(lambda: "Saved" in "".join(ui.toasts))
        [picture] = (tmp_path / "pictures").iterdir()
        with Image.open(picture) as opened:
            assert opened.width > 2000


async def check_the_display_keys(ui):
    def chart():
        return ui.pane.page.charts[0]

    await ui.press("c", "c", "c", "g", "g", "a")
    assert "Vertical, AGC, +6 dB" in ui.text
    assert chart().image.limits == pytest.approx((-0.5, 0.5), abs=0.01)
    assert ui.pane.chart_view.has_wiggles
    await ui.press("w")
    assert "▀" in ui.text
    opening = chart().y_limits
    await ui.press("plus", "plus")
    zoomed = chart().y_limits
    assert np.ptp(zoomed) == pytest.approx(np.ptp(opening) / 1.6**2)
    await ui.press("shift+down")
    assert chart().y_limits[0] == pytest.approx(zoomed[0] + 0.3 * np.ptp(zoomed))
    await ui.press("0")
    assert chart().y_limits == opening
    await ui.press("r")
    assert chart().y_limits == pytest.approx((-100, 899))
    await ui.press("r", "f", "1", "0", "enter", "9", "0", "enter", "enter")
    assert "10-90 Hz" in ui.text
    await ui.press("f", "enter", "9", "0", "0", "enter", "enter")
    assert "Nyquist" in ui.toasts[-1]
    assert "Hz" not in chart().title


async def check_edits(ui, folder, record):
    await ui.press("escape", "k")
    assert "First put the cursor" in ui.toasts[-1]
    ui.pane.chart_view.put_cursor(14.0, 21.0)
    await ui.sees(f"ch 7 · stn 103 · 15.0 m · 21.00 ms · value {record.samples[6, 121]}")
    await ui.press("e", "right", "x", "right", "x", "u", "k")
    await ui.sees("K killed")
    stored = SurveyDataset(folder).shot("00001").record
    assert stored.traces[6].edited_pick_s == pytest.approx(0.021)
    assert (stored.traces[9].pick_edited, stored.traces[9].edited_pick_s) == (True, None)
    assert not stored.traces[12].pick_edited
    assert [row for row, trace in enumerate(stored.traces) if trace.killed] == [12]
    np.testing.assert_array_equal(stored.samples, record.samples)
    await ui.press("k")
    await ui.until(lambda: "K killed" not in ui.text)


async def check_the_spread(ui):
    await ui.press("3", "f")
    await ui.sees("Station 105: dead")
    await ui.press("enter")
    await ui.sees("ch 14 · stn 105")
