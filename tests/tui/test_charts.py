import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.charts import Chart, Image, Label, Series
from processing.display.images import limits_of
from tui.charts.frame import SMALLEST, draw_frame
from tui.charts.scale import Scale
from tui.theme import DARK, LIGHT


def drawn(chart, width=60, height=20):
    frame = draw_frame(chart, limits_of(chart), width, height, DARK)
    return frame, [line.text for line in frame.lines]


def where(lines, glyph):
    return [(row, line.index(glyph)) for row, line in enumerate(lines) if glyph in line]


def test_ticks_are_round_numbers():
    assert Scale((-3, 47)).ticks(6) == [0, 10, 20, 30, 40]
    assert Scale((0.8, 120), log=True).ticks(8) == [1, 2, 5, 10, 20, 50, 100]
    assert Scale((1, 1e9), log=True).ticks(4) == [1, 1e3, 1e6, 1e9]


@pytest.mark.parametrize("y_down", [False, True])
def test_a_point_stands_at_its_ticks_on_log_axes(y_down):
    point = Series(np.array([10.0]), np.array([100.0]), style="points", tone="bad")
    limits = {"x_limits": (0.7, 3000), "y_limits": (0.5, 300)}
    _, lines = drawn(Chart("T", "x", "y", (point,), None, True, True, y_down, **limits))
    [(row, column)] = where(lines, "×")
    assert lines[row].startswith("100┤")
    assert (row > 10) == y_down
    assert abs(lines[-2].index(" 10 ") + 1.5 - column) <= 1


def test_a_line_is_unbroken_but_for_nan_and_is_cut_at_the_frame():
    x = np.array([-1e9, 4, np.nan, 6, 1e9])
    chart = Chart("", "x", "y", (Series(x, np.ones(5)),), x_limits=(0, 10))
    frame, lines = drawn(chart, 54)
    [row] = [line[frame.left :] for line in lines[1:-2] if line[frame.left :].strip()]
    assert [len(part) for part in row.split()] == [20, 21]


def test_equal_axes_keep_a_circle_round():
    turn = np.linspace(0, 2 * np.pi, 99)
    chart = Chart("", "x", "y", (Series(np.sin(turn), np.cos(turn)),), equal_axes=True)
    rows, columns = np.nonzero(drawn(chart, 100, 23)[0].plot.canvas.glyphs != ord(" "))
    assert np.ptp(columns) == pytest.approx(2 * np.ptp(rows), abs=3)


def test_a_wiggle_swings_right_for_a_peak_even_of_one_sample():
    values = np.zeros((3, 5000))
    values[1, 2500] = 1
    image = Image(values, np.arange(3.0), np.arange(5000.0), "wiggle", (-1, 1))
    plot = drawn(Chart("", "x", "y", image=image, y_down=True))[0].plot
    inked = plot.canvas.glyphs != ord(" ")
    off_the_baselines = np.argwhere(inked & ~inked[0])
    assert plot.has_wiggles
    assert set(off_the_baselines[:, 0]) == {int(2500 / 5000 * plot.rows)}
    assert off_the_baselines[:, 1].min() > plot.columns / 2


def test_classes_and_tones_differ_in_more_than_colour():
    image = Image(np.eye(2), np.arange(2.0), np.arange(2.0), "classes", classes=("P", "SV"))
    frame, lines = drawn(Chart("", "x", "y", image=image))
    assert len(np.unique(frame.plot.canvas.glyphs)) == 2
    assert "|| P  // SV" in lines[0]
    series = [Series(np.ones(1) * n, np.ones(1), t, "points", t) for n, t in enumerate(DARK.tones)]
    assert len(np.unique(drawn(Chart("", "x", "y", tuple(series)))[0].plot.canvas.glyphs)) == 9


@pytest.mark.parametrize("palette", [DARK, LIGHT])
def test_every_tone_has_the_contrast_that_wcag_asks_of_text(palette):
    def luminance(colour):
        parts = np.array([colour >> 16, colour >> 8 & 255, colour & 255]) / 255
        linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
        return linear @ (0.2126, 0.7152, 0.0722) + 0.05

    for ink in palette.tones.values():
        for paper in (palette.paper, palette.panel):
            dark, light = sorted(map(luminance, (ink, paper)))
            assert light / dark >= 4.5


numbers = st.lists(st.floats(-1e12, 1e12, width=64) | st.just(np.nan), max_size=5)


@given(
    numbers,
    st.text(max_size=30),
    st.sampled_from(["seismic", "wiggle", "heat", "classes", None]),
    st.lists(st.booleans(), min_size=4, max_size=4),
    st.integers(SMALLEST[0], 90),
    st.integers(SMALLEST[1], 30),
)
def test_any_chart_fills_its_space_exactly_and_emits_no_escape(
    x, text, style, flags, width, height
):
    x, text = np.array(x), text + "\x1b[2J地"
    values = np.outer(x, [1, -1])
    image = style and Image(
        values, np.arange(1.0, len(x) + 1), np.arange(1.0, 3), style, None, text
    )
    series = tuple(Series(x, x[::-1], text, kind) for kind in ("line", "points", "dashes"))
    labels = Label(text, 1, 1), Label(text, 1)
    frame, lines = drawn(
        Chart(text, text, text, series, image, *flags, labels=labels), width, height
    )
    assert [sum(part.cell_length for part in line) for line in frame.lines] == [width] * height
    assert not set("".join(lines)) & set("\x1b\n\r\t")
