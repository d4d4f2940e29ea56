"""The refraction screen."""

from collections.abc import Mapping
from typing import ClassVar

from textual.binding import Binding, BindingType

from acquisition.events import Command, RefusedError
from acquisition.pages.refraction.views import pick_near, refraction_view
from acquisition.state.shots import Correct
from processing.charts import Page
from processing.corrections import EditPick
from processing.findings import Finding
from tui.page_pane import PagePane


class RefractionPane(PagePane):
    """First breaks of the shots around this one, and the near surface that they give. On the
    curves, move the cursor to a station to set or remove this shot's pick there."""

    VIEWS = ("Curves", "Reciprocal", "Section", "Boundary", "Reversed", "Overlap", "Statics")
    NEEDS: ClassVar[Mapping[str, type[Command]]] = {"pick": Correct, "unpick": Correct}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("e", "pick", "Pick", tooltip="Put the nearest station's first break at the cursor"),
        Binding("x", "unpick", "No pick", tooltip="Say that this station has no first break"),
    ]

    async def load(self) -> Page:
        assert self.shot_id
        return await self.desk.compute(
            refraction_view, self.shot_id, self.view.lower(), self.choice
        )

    def show_evidence(self, finding: Finding) -> None:
        self.view = "Curves"

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        offered = action not in self.NEEDS or self.view == "Curves"
        return offered and super().check_action(action, parameters)

    def action_pick(self) -> None:
        self._edit(keep=True)

    def action_unpick(self) -> None:
        self._edit(keep=False)

    def _edit(self, *, keep: bool) -> None:
        if self.cursor is None or self.shot_id is None:
            raise RefusedError("First move the cursor to a station, with the arrows or the mouse.")
        shot_id, (place, time_ms) = self.shot_id, self.cursor

        async def edit() -> None:
            channel, station = await self.desk.compute(pick_near, shot_id, place)
            pick = EditPick(channel, round(time_ms / 1e3, 6) if keep else None)
            done = f"Station {station}: {pick.describe()}."
            self.send(Correct(correction=pick, shot_ids=(shot_id,)), done=done)

        self.console.spawn(edit())


PANE = RefractionPane
