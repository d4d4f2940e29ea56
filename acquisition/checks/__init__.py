"""Checks beyond one record's traces. Each module here offers one `CHECK`, which QC then runs.

A check is a map and a reduce. `measure` boils a shot down to a few arrays, which are cached, and
can run anywhere. `review` turns the measures of neighbouring shots into findings, and runs again
as shots come, so findings get revised.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

from acquisition.plan.model import Plan
from devices.discovery import modules_in
from processing.arrays import Samples
from processing.findings import Finding
from processing.record import Record
from processing.traces.inspection import Inspection

if TYPE_CHECKING:
    from acquisition.dataset import Dataset

Measures: TypeAlias = Mapping[str, Samples]
"""Small arrays of numbers or strings, never of objects. Empty if there is nothing to measure."""
History: TypeAlias = Mapping[str, Measures]
"""By shot id, in shooting order, without voided shots and empty measures."""


@dataclass(frozen=True)
class Check:
    name: str
    measure: Callable[[Record, Inspection, Plan], Measures]
    review: Callable[[History, Plan], Mapping[str, Sequence[Finding]]]
    """Findings by shot id. It sees at most `qc.WINDOW_SHOTS` shots, and at least one."""
    catch_up: Callable[["Dataset"], bool] | None = None
    """A part of some slower work, such as a stack, for when no shot waits. True if more is left."""


@cache
def all_checks() -> list[Check]:
    return [module.CHECK for module in modules_in(__name__)]
