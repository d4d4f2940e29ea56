"""`doghouse design`."""

import typer

from devices.discovery import modules_in


def register(app: typer.Typer) -> None:
    design = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for module in modules_in("doghouse.design"):
        module.register(design)
    app.add_typer(design, name="design", help="Layout calculators, for use before drilling.")
