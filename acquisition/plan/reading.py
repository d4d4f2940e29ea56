"""Reading the survey file."""

from dataclasses import dataclass
from pathlib import Path

from acquisition.plan.model import Plan
from devices.formats.text import read_text
from devices.formats.toml import parse_toml


@dataclass(frozen=True)
class PlanFile:
    plan: Plan
    text: str
    """As the user wrote it, comments included. The store keeps this."""


def parse_plan(text: str, place: str = "the survey file") -> PlanFile:
    return PlanFile(parse_toml(text, Plan, place), text)


def read_plan(path: Path) -> PlanFile:
    return parse_plan(read_text(path), str(path))
