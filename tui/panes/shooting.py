"""The shooting pane."""

import time
from collections.abc import Mapping
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from acquisition.desk import Desk
from acquisition.events import Command, RefusedError
from acquisition.shooting.readiness import Level, readiness
from acquisition.state.blows import Blows, FinishStack, KeepBlow
from acquisition.state.progress import ChoosePoint, Progress, RollSpread, SetHole, SkipPoint
from acquisition.state.shooting import ArmShot, ConfirmShot, DisarmShot, Shooting
from acquisition.state.shots import SetShotStatus, ShotStatus
from acquisition.state.spread import SetTapTest, SpreadWatch
from processing.text import did_you_mean
from tui.dialogs import Field
from tui.pane import Pane
from tui.panes import _shooting_text as words
from tui.text import plain

PAUSE_S = 0.7
"""The second step counts only this long after the first, and after its own key's last press.

That is longer than a keyboard waits before it repeats, so a held key never confirms.
"""


class ShootingPane(Pane):
    """Can we shoot, and if not, why? A shot takes two keys: a arms, and after a pause F asks the
    shooter's box for it. Doghouse only asks; the shooter fires.
    """

    TICK_S = 1.0
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "arm", "Arm", tooltip="The first step of a shot"),
        Binding("F", "confirm", "Fire", tooltip="The second step: ask the shooter's box to fire"),
        Binding("escape", "disarm", "Disarm"),
        Binding("A", "arm_despite", "Arm despite the cautions", show=False),
        Binding("k", "status('accepted')", "Accept", tooltip="Accept the selected shot"),
        Binding("r", "status('reshoot')", "Reshoot", tooltip="Keep it, and shoot its point again"),
        Binding("v", "void", "Void", tooltip="Leave the selected shot out of the deliverables"),
        Binding("s", "skip", "Skip", tooltip="Skip the next point"),
        Binding("p", "point", "Choose the next point", show=False),
        Binding("e", "hole", "Enter the hole as loaded", show=False),
        Binding("l", "roll", "Roll the live spread", show=False),
        Binding("t", "tap", "Tap", tooltip="Start or end the tap test"),
        Binding("x", "reject_blow", "Take the last blow out of the stack", show=False),
        Binding("u", "restore_blow", "Put the last rejected blow back", show=False),
        Binding("b", "blows", "Blows", tooltip="Put any blow in or out"),
        Binding("c", "finish_stack", "Close stack", tooltip="Store it with the blows that it has"),
    ]
    NEEDS: ClassVar[Mapping[str, type[Command]]] = {
        **dict.fromkeys(("arm", "arm_despite", "confirm", "disarm"), ArmShot),
        **dict.fromkeys(("status", "void"), SetShotStatus),
        **dict.fromkeys(("skip", "point", "hole", "roll"), ChoosePoint),
        **dict.fromkeys(("reject_blow", "restore_blow", "blows", "finish_stack"), KeepBlow),
        "tap": SetTapTest,
    }
    DEFAULT_CSS = """
    ShootingPane {
        #banner { height: 2; padding: 0 1; }
        Vertical { width: 1fr; }
        .box { height: 1fr; }
        #conditions, #crew { height: auto; max-height: 70%; }
        #crew { max-height: 40%; }
        #listening { text-wrap: nowrap; text-overflow: ellipsis; }
    }
    """

    def __init__(self, desk: Desk, id: str) -> None:
        super().__init__(desk, id)
        self._boxes = {
            name: Static(id=name, classes="box")
            for name in ("conditions", "listening", "crew", "shot")
        }
        self._banner = Static(id="banner")
        self._pressed_s = 0.0

    def compose(self) -> ComposeResult:
        yield self._banner
        with Horizontal():
            yield Vertical(self._boxes["conditions"], self._boxes["listening"])
            yield Vertical(self._boxes["crew"], self._boxes["shot"])

    def redraw(self) -> None:
        desk, palette = self.desk, self.palette
        word, why, tone = words.banner(desk)
        self._banner.update(
            Text.assemble((f" {word} ", palette.badge(tone)), " ", plain(why, "bold"))
        )
        for name, (title, lines) in {
            "conditions": ("Ready checks", words.conditions(desk, palette)),
            "listening": words.listening(desk, palette),
            "crew": ("Next", words.crew(desk, palette)),
            "shot": ("Shot", words.shot(desk, self.shot_id, palette)),
        }.items():
            self._boxes[name].border_title = plain(title)
            self._boxes[name].update(Text("\n").join(lines))
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        state = self.desk.state
        offered = {
            "disarm": state[Shooting].under_way,
            "blows": state[Blows].stack is not None,
            "finish_stack": state[Blows].stack is not None,
        }
        return offered.get(action, True) and super().check_action(action, parameters)

    def action_arm(self, despite: tuple[str, ...] = ()) -> None:
        self._pressed_s = time.monotonic()
        if not self.desk.state[Shooting].armed:
            self.send(ArmShot(despite=despite))

    def action_arm_despite(self) -> None:
        ready = readiness(self.desk.state, self.desk.plan)
        if ready.stopped or not ready.cautions:
            self.action_arm()
            return
        detail = "\n".join(c.text for c in ready.conditions if c.level is Level.CAUTION)
        self.confirm("Arm despite this?", lambda: self.action_arm(ready.cautions), detail, "Arm")

    def action_confirm(self) -> None:
        now_s, armed = time.monotonic(), self.desk.state[Shooting].armed
        hasty, self._pressed_s = now_s - self._pressed_s < PAUSE_S, now_s
        if armed and not hasty:
            self.send(ConfirmShot(ticket=armed.ticket))
        elif armed:
            self.console.tell("Too quick. Read the point, and then press F once.", bad=True)
        elif not hasty:
            self.console.tell("No shot is armed. Press a first.", bad=True)

    def action_disarm(self) -> None:
        self.send(DisarmShot())

    def action_status(self, status: str, reason: str = "", shot_id: str | None = None) -> None:
        shot_id = shot_id or self._selected()
        command = SetShotStatus(shot_id=shot_id, status=ShotStatus(status), reason=reason)
        self.send(command, done=command.describe())

    def action_void(self) -> None:
        shot_id = self._selected()
        fields = [Field("Why", required=False)]
        self.ask(
            f"Void shot {shot_id}", fields, lambda why: self.action_status("void", why, shot_id)
        )

    def action_skip(self) -> None:
        point, fields = self._next_point(), [Field("Why", required=False)]
        self.ask(
            f"Skip point {point}", fields, lambda why: self.send(SkipPoint(point=point, reason=why))
        )

    def action_point(self) -> None:
        def chosen(name: str) -> None:
            planned = self.desk.plan.shot_points_by_name
            if name and planned and name not in planned:
                advice = did_you_mean(name, planned)[:200]
                question = f"Point {name} is not in the plan. Shoot it all the same?"
                self.confirm(question, lambda: self.send(ChoosePoint(point=name)), advice)
            else:
                self.send(ChoosePoint(point=name or None))

        detail = "Leave it empty to follow the shooter and the plan."
        self.ask("The next point", [Field("Point", required=False)], chosen, detail)

    def action_hole(self) -> None:
        point = self._next_point()
        source = self.desk.state[Progress].source_at(point, self.desk.plan)

        def entered(*answers: str) -> None:
            depth_m, charge_kg, caps = values = [float(a) if a else None for a in answers]
            if any(value and value < 0 for value in values) or (caps or 0) % 1:
                raise RefusedError("Nothing can be negative, and caps are counted whole.")
            count = None if caps is None else int(caps)
            self.send(SetHole(point=point, depth_m=depth_m, charge_kg=charge_kg, caps=count))

        known = {"Depth (m)": source.depth_m, "Charge (kg)": source.charge_kg, "Caps": source.caps}
        fields = [
            Field(label, "" if value is None else f"{value:g}", required=False, number=True)
            for label, value in known.items()
        ]
        self.ask(f"The hole at point {point}, as loaded", fields, entered)

    def action_roll(self) -> None:
        if self.desk.plan.shooting.live_stations is None:
            raise RefusedError("Every station is live. Set shooting.live_stations to roll.")
        self.ask(
            "Roll the live spread",
            [Field("Stations ahead", str(self.desk.state[Progress].rolled), number=True)],
            lambda count: self.send(RollSpread(stations=round(float(count)))),
            "It follows the shot point by itself. This moves it ahead, or back if negative.",
        )

    def action_tap(self) -> None:
        self.send(SetTapTest(on=not self.desk.state[SpreadWatch].tapping))

    def action_reject_blow(self) -> None:
        self._turn_last_blow(keep=False)

    def action_restore_blow(self) -> None:
        self._turn_last_blow(keep=True)

    def action_blows(self) -> None:
        stack = self.desk.state[Blows].stack
        if stack is None:
            raise RefusedError("No blow has been struck.")
        kept = [blow.kept for blow in stack.blows]

        def chosen(index: int) -> None:
            if self.desk.state[Blows].stack is not stack:
                raise RefusedError("A new stack has begun meanwhile.")
            self.send(KeepBlow(blow=index + 1, keep=not kept[index]))

        options = [
            f"{'Take out' if blow.kept else 'Put back'} blow {number}  {blow.fault}"
            for number, blow in enumerate(stack.blows, 1)
        ]
        self.choose("Blows", options, chosen, len(options) - 1)

    def action_finish_stack(self) -> None:
        self.send(FinishStack())

    def _turn_last_blow(self, *, keep: bool) -> None:
        stack = self.desk.state[Blows].stack
        others = [n for n, blow in enumerate(stack.blows if stack else [], 1) if blow.kept != keep]
        if not others:
            raise RefusedError(f"There is no blow to {'put back' if keep else 'take out'}.")
        self.send(KeepBlow(blow=others[-1], keep=keep))

    def _selected(self) -> str:
        if self.shot_id is None:
            raise RefusedError("There is no shot yet.")
        return self.shot_id

    def _next_point(self) -> str:
        point = readiness(self.desk.state, self.desk.plan).source.point
        if point is None:
            raise RefusedError("No point is next. Choose one with p.")
        return point


PANE = ShootingPane
