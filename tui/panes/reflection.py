"""The reflection screen."""

from collections.abc import Mapping
from typing import ClassVar

from textual.binding import Binding, BindingType

from acquisition.desk import Desk
from acquisition.events import Command, RefusedError
from acquisition.pages.reflection import views
from acquisition.pages.reflection.velocity import IN_USE
from acquisition.state.velocities import EditedVelocities, SetVelocities
from processing.charts import Page
from processing.findings import Finding
from processing.reflection.settings import Pairs, check_velocities
from tui.dialogs import Field
from tui.page_pane import PagePane

_OF_THE_LINE = {
    "Stack": views.stack_view,
    "Migrated": views.migration_view,
    "Attributes": views.attributes_view,
    "Fold": views.fold_view,
    "Trend": views.trend_view,
}
# A new pick takes the place of one this near, as a share of the record's length.
_SAME_TIME = 0.025


class ReflectionPane(PagePane):
    """The brute stack as it grows, and the velocities behind it. On the velocity spectrum, move
    the cursor and press e to set a pick for the whole line, or x to remove one."""

    VIEWS = ("Stack", "Velocity", "Spectra", "Trend", "Fold", "Migrated", "Attributes")
    EVENTS = (*PagePane.EVENTS, SetVelocities)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("e", "set_pick", "Pick", tooltip="Set a velocity at the cursor, or type one"),
        Binding("x", "remove_pick", "Remove the pick nearest the cursor", show=False),
        Binding("a", "adopt", "Use this gather's automatic picks for the line", show=False),
        Binding("u", "undo", "Undo the last edit of the velocities", show=False),
        Binding("U", "forget", "Undo all edits of the velocities", show=False),
    ]
    NEEDS: ClassVar[Mapping[str, type[Command]]] = dict.fromkeys(
        ("set_pick", "remove_pick", "adopt", "undo", "forget"), SetVelocities
    )

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._earlier: list[Pairs] = []

    async def load(self) -> Page:
        assert self.shot_id
        if self.view == "Velocity":
            return await self.desk.compute(views.velocity_view, self.shot_id, self.choice)
        if self.view == "Spectra":
            return await self.desk.compute(views.spectra_view, self.shot_id)
        return await self.desk.compute(_OF_THE_LINE[self.view])

    def show_evidence(self, finding: Finding) -> None:
        self.view = "Trend"

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action in self.NEEDS and (self.view != "Velocity" or not self.page.choices):
            return False
        return super().check_action(action, parameters)

    def action_set_pick(self) -> None:
        if self.cursor and self.page_view.index == 0:
            self._put(self.cursor[1], self.cursor[0])
        else:
            fields = [Field("Time (ms)", number=True), Field("RMS velocity (m/s)", number=True)]
            self.ask("Set a velocity", fields, lambda ms, m_s: self._put(float(ms), float(m_s)))

    def action_remove_pick(self) -> None:
        pairs = self._in_use()
        if not self.cursor:
            raise RefusedError("Move the cursor to the pick's time first, with the arrow keys.")
        if len(pairs) < 2:
            raise RefusedError("The stack needs one velocity at least. Set another one first.")
        t0_s = self.cursor[1] / 1e3
        nearest = min(pairs, key=lambda pair: abs(pair[0] - t0_s))
        self._edit(tuple(pair for pair in pairs if pair != nearest))

    def action_adopt(self) -> None:
        if not (pairs := self._drawn("Picks")):
            raise RefusedError("This gather has no automatic picks.")
        self._edit(pairs)

    def action_undo(self) -> None:
        if not self._earlier:
            raise RefusedError("There is no edit to undo. U goes back to the unedited velocities.")
        self.send(SetVelocities(pairs=self._earlier.pop()), done="Edit undone")

    def action_forget(self) -> None:
        self._edit(())

    def _put(self, time_ms: float, velocity_m_s: float) -> None:
        t0_s = round(time_ms / 1e3, 5)
        near_s = _SAME_TIME * (self.page.charts[0].y_limits or (0, 0))[1] / 1e3
        others = [pair for pair in self._in_use() if abs(pair[0] - t0_s) > near_s]
        self._edit(tuple(sorted([*others, (t0_s, round(velocity_m_s, 1))])))

    def _edit(self, pairs: Pairs) -> None:
        try:
            command = SetVelocities(pairs=check_velocities(pairs))
        except ValueError as error:
            self.console.tell(f"No pick was set: {error}.", bad=True)
            return
        self._earlier.append(self.desk.state[EditedVelocities].pairs)
        self.send(command, done=command.describe())

    def _in_use(self) -> Pairs:
        """The journal is ahead of the page while that is being drawn again."""
        return self.desk.state[EditedVelocities].pairs or self._drawn(IN_USE)

    def _drawn(self, label: str) -> Pairs:
        return tuple(
            (round(time_ms / 1e3, 5), round(velocity_m_s, 1))
            for series in self.page.charts[0].series
            if series.label == label
            for velocity_m_s, time_ms in zip(series.x.tolist(), series.y.tolist(), strict=True)
        )


PANE = ReflectionPane
