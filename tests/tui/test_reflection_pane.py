from acquisition.plan.reading import parse_plan
from acquisition.state.velocities import EditedVelocities
from tests.acquisition.reflection.surveys import SHOTS_M, plan_text, shot_at
from tests.tui.driving import console_on, make_survey


async def test_every_view_and_the_editing_of_velocities(tmp_path):
    await make_survey(tmp_path, map(shot_at, SHOTS_M[:4]), plan_file=parse_plan(plan_text()))
    async with console_on(tmp_path) as ui:

        def edited():
            return ui.desk.state[EditedVelocities].pairs

        await ui.press("6")
        await ui.sees("with automatic velocities")
        await ui.press("v")
        await ui.sees("After NMO")
        await ui.press("e")
        await ui.type("700")
        await ui.type("1500")
        await ui.sees("Impossible interval velocity")
        assert edited()[-1] == (0.7, 1500)
        await ui.press("u")
        await ui.until(lambda: not edited())

        await ui.press("a")
        await ui.sees("the observer's velocities")
        adopted = edited()
        ui.pane.chart_view.put_cursor(2000, 250)
        await ui.press("x")
        await ui.until(lambda: edited() == adopted[1:])
        await ui.press("e")
        await ui.until(lambda: len(edited()) == len(adopted))
        assert abs(edited()[0][1] - 2000) < 60

        for title in (
            "f-k spectrum",
            "Residual moveout",
            "of the planned fold",
            "Migrated stack",
            "Phase",
        ):
            await ui.press("v")
            await ui.sees(title)
        await ui.press("v")
        await ui.sees("with the observer's velocities")
