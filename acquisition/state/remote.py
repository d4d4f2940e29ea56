"""What only a remote console hears."""

from acquisition.events import Event

STALE = "remote"
"""The alarm that stands while the recording laptop is not heard."""


class StateRebuilt(Event):
    """`desk.state` and `desk.plan` are new objects: the recording laptop has started a run."""

    journalled = False
