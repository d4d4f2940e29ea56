"""The list of commands in `doghouse --help`, by the time of day at which they are needed."""

from typing import Any

from typer.core import TyperGroup

_SECTIONS = {
    "Try it": "demo simulate score",
    "Prepare": "init plan check sps design traveltimes devices probe",
    "Record": "run watch record import cut",
    "Look": "view serve qc",
    "Analyse": None,
    "Deliver": "export report verify",
}


class Commands(TyperGroup):
    """Whatever no section names is an analysis."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        named = " ".join(filter(None, _SECTIONS.values())).split()
        others = sorted(self.commands.keys() - set(named))
        width = max(map(len, self.commands))
        for title, names in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [
                        (name.ljust(width), self.commands[name].get_short_help_str(200))
                        for name in (names.split() if names else others)
                    ]
                )
