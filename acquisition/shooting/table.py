"""The states of shot control, in one table. A move that is not listed does not happen."""

from enum import StrEnum, auto


class Phase(StrEnum):
    IDLE = auto()
    ARMED = auto()
    """The observer has taken the first step."""
    REQUESTED = auto()
    """And the second: the request is in the journal, and goes out once."""
    RECORDING = auto()
    JUDGING = auto()
    """The shot is safe on disk, and QC has it."""
    REVIEW = auto()
    """It has a verdict, and the observer may accept, reshoot or void it."""


class Signal(StrEnum):
    ARM = auto()
    DISARM = auto()
    """By the observer, or because a condition no longer holds."""
    CONFIRM = auto()
    TIME_BREAK = auto()
    """Asked for or not: a shot is always recorded."""
    NO_SHOT = auto()
    SAVED = auto()
    JUDGED = auto()
    DECIDED = auto()
    RESTART = auto()


TABLE: dict[Phase, dict[Signal, Phase]] = {
    Phase.IDLE: {
        Signal.ARM: Phase.ARMED,
        Signal.TIME_BREAK: Phase.RECORDING,
    },
    Phase.ARMED: {
        Signal.CONFIRM: Phase.REQUESTED,
        Signal.DISARM: Phase.IDLE,
        Signal.TIME_BREAK: Phase.RECORDING,
        Signal.RESTART: Phase.IDLE,
    },
    Phase.REQUESTED: {
        Signal.TIME_BREAK: Phase.RECORDING,
        Signal.NO_SHOT: Phase.IDLE,
        Signal.RESTART: Phase.IDLE,
    },
    Phase.RECORDING: {
        Signal.SAVED: Phase.JUDGING,
        Signal.NO_SHOT: Phase.IDLE,
        Signal.RESTART: Phase.IDLE,
    },
    # A slow or dead QC worker must not keep the crew waiting, so these two can arm as well.
    Phase.JUDGING: {
        Signal.JUDGED: Phase.REVIEW,
        Signal.DECIDED: Phase.IDLE,
        Signal.ARM: Phase.ARMED,
        Signal.TIME_BREAK: Phase.RECORDING,
        Signal.RESTART: Phase.IDLE,
    },
    Phase.REVIEW: {
        Signal.DECIDED: Phase.IDLE,
        Signal.ARM: Phase.ARMED,
        Signal.TIME_BREAK: Phase.RECORDING,
        Signal.RESTART: Phase.IDLE,
    },
}


def allows(phase: Phase, signal: Signal) -> bool:
    return signal in TABLE[phase]


def after(phase: Phase, signal: Signal) -> Phase:
    return TABLE[phase].get(signal, phase)
