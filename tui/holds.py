"""Calling a hold and lifting one, from any screen."""

from typing import TYPE_CHECKING

from acquisition.desk import Desk
from acquisition.events import RefusedError
from acquisition.state.holds import CallHold, Holds, LiftHold
from tui.dialogs import Choice, Field, Form

if TYPE_CHECKING:
    from tui.app import Console

_REASON = "called by key"


def may_call_hold(desk: Desk) -> bool:
    """Not on a stored survey, where nobody could lift it; a remote console has no `views`."""
    return desk.accepts(CallHold) and (desk.accepts(LiftHold) or desk.views is None)


def call_hold(console: "Console") -> None:
    """At once and with no question. A key that is held down calls only one."""
    if any(hold.reason == _REASON for hold in console.desk.state[Holds].active.values()):
        console.tell("The hold stands already.")
    else:
        console.send(CallHold(reason=_REASON), done="Hold called. n notes why; H lifts it.")


def lift_hold(console: "Console") -> None:
    holds = list(console.desk.state[Holds].active.items())
    if not holds:
        raise RefusedError("No hold stands.")

    def ask_name(index: int) -> None:
        hold_id, hold = holds[index]
        anyone, now_ns = LiftHold(hold_id=hold_id, by="anyone"), console.desk.clock.now_ns()
        if reason := console.desk.state[Holds].why_not_lift(anyone, now_ns):
            raise RefusedError(reason)
        console.open_dialog(
            Form("Who gives the all clear?", [Field("Name")], hold.describe()),
            lambda names: console.send(LiftHold(hold_id=hold_id, by=names[0]), done="Hold lifted."),
        )

    if len(holds) == 1:
        ask_name(0)
    else:
        console.open_dialog(Choice("Lift which hold?", [h.reason for _, h in holds]), ask_name)
