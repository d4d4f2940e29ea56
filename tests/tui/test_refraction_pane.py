from dataclasses import replace

import numpy as np

from acquisition.dataset import SurveyDataset
from acquisition.refraction.analysis import shot_picks
from acquisition.state.shots import Correct, Shots
from processing.corrections import EditPick
from tests.synthetic import line, shoot
from tests.tui.driving import console_on, make_survey


def our_findings(folder):
    findings = list(SurveyDataset(folder).judgements())[-1].findings
    return [one for one in findings if one.evidence == "refraction"]


async def test_mending_a_shot_editing_its_picks_and_every_view(tmp_path):
    """One test, since each survey and console starts a worker."""
    field = line(16)
    records = [shoot(field, x_m, length_s=0.4) for x_m in (-5, 45, 155, 105)]
    samples = records[-1].samples.copy()
    samples[[6, 7, 8, 24, 25, 26]] = samples[[24, 25, 26, 6, 7, 8]]
    records[-1] = replace(records[-1], samples=samples, delay_s=records[-1].delay_s + 0.03)
    await make_survey(tmp_path, records=records)
    timing, swap = our_findings(tmp_path)
    assert sorted(swap.corrections[0].channels) == [7, 8, 9, 25, 26, 27]
    async with console_on(tmp_path, size=(100, 30)) as ui:
        await ui.press("1")
        await ui.sees("ms late")
        await ui.press("a", "y")
        row = ui.desk.state[Shots].rows["00004"]
        await ui.until(lambda: row.corrections == timing.corrections)
        await ui.desk.send(Correct(correction=swap.corrections[0], shot_ids=swap.shot_ids))
        await ui.until(lambda: len(row.corrections) == 2)
        assert not our_findings(tmp_path)

        await ui.press("7")
        await ui.sees("Travel times: 4 shots")
        await ui.press("e")
        assert "First move the cursor" in ui.toasts[-1]
        for key, x_m, count in (("e", 51, 3), ("x", 31, 4)):
            ui.pane.chart_view.put_cursor(x_m, 70)
            await ui.press(key)
            await ui.until(lambda count=count: len(row.corrections) == count)
        assert all(isinstance(one, EditPick) for one in row.corrections[2:])
        for text in (
            "Reciprocal misfits",
            "from a depth of",
            "Boundary velocity",
            "Difference curve",
            "with shot 00004",
            "Static (ms)",
        ):
            await ui.press("v")
            await ui.sees(text)
    times_s = shot_picks(SurveyDataset(tmp_path))[-1].times_s
    assert abs(times_s[5] - 0.07) < 0.003
    assert np.isnan(times_s[3])
