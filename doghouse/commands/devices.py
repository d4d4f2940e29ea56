"""`doghouse devices` and `doghouse probe`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from doghouse.options import Json
from doghouse.output import complain, print_json, print_page, say
from processing.errors import DoghouseError, InputError

if TYPE_CHECKING:
    from devices.probe import Probed

_MOST_ROWS = 24


def devices(json: Json = False) -> None:
    """List the drivers, and this machine's serial ports."""
    from serial.tools.list_ports import comports

    from devices.registry import driver_specs
    from processing.charts import Page, Table

    specs = driver_specs()
    drivers: list[dict[str, Any]] = []
    for name in specs:
        try:
            spec = specs[name]
        except InputError as error:
            complain(str(error))
            continue
        about = {"role": spec.role, "summary": spec.summary, "example_url": spec.example_url}
        drivers.append({"name": name, **about, "options": list(spec.options.model_fields)})
    ports = [{"url": port.device, "description": port.description} for port in sorted(comports())]
    if json:
        print_json({"drivers": drivers, "serial_ports": ports})
        return
    rows = tuple((one["name"], one["role"], one["example_url"], one["summary"]) for one in drivers)
    tables = [Table(("Driver", "Role", "URL, for example", "Instrument"), rows)]
    if ports:
        found = tuple((port["url"], port["description"]) for port in ports)
        tables.append(Table(("Serial port", "Description"), found))
    remarks = () if ports else ("No serial port was found.",)
    print_page(Page("Drivers and ports", tables=tuple(tables), remarks=remarks))


def probe(
    driver: Annotated[str, typer.Argument(metavar="DRIVER", help="See `doghouse devices`.")],
    url: Annotated[str, typer.Argument(metavar="URL")],
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the driver.")
    ] = None,
    duration: Annotated[
        float, typer.Option(metavar="S", min=0.1, max=600, help="How long to wait for an answer.")
    ] = 5.0,
    json: Json = False,
) -> None:
    """Say whether an instrument answers, and if not, what to check. It never fires or injects."""
    from devices import probe as probing
    from devices.links import redacted
    from devices.registry import make_device, options_from
    from doghouse.running import run_async

    if not duration > 0:
        raise InputError("--duration needs a number of seconds.")
    device = make_device(driver, driver, url, options_from(option))
    probed = run_async(probing.probe(device, duration))
    if json:
        print_json({"driver": driver, "url": redacted(url), **_as_json(probed)})
    elif probed.answers:
        _describe(f"{driver} answers at {redacted(url)}", probed)
    if not probed.answers:
        raise DoghouseError(f"No answer from {driver} at {redacted(url)}. {probed.problem}")


def _as_json(probed: "Probed") -> dict[str, Any]:
    from dataclasses import asdict

    return {
        "answers": probed.answers,
        "problem": probed.problem or None,
        "garbled": probed.garbled,
        "streams": [
            {"stream": name, "rate_hz": b.rate_hz, "end_ns": b.end_ns, "time_quality": b.quality}
            for name, b in sorted(probed.streams.items())
        ],
        "fix": asdict(probed.fix) if probed.fix else None,
    }


def _describe(title: str, probed: "Probed") -> None:
    from processing.charts import Page, Table
    from processing.times import to_iso

    rows = tuple(
        (name, f"{block.rate_hz:g} Hz", to_iso(block.end_ns), block.quality.value)
        for name, block in sorted(probed.streams.items())
    )
    table = Table(("Stream", "Rate", "Newest sample", "Clock"), rows[:_MOST_ROWS])
    print_page(Page(title, tables=(table,) if rows else ()))
    if len(rows) > _MOST_ROWS:
        say(f"and {len(rows) - _MOST_ROWS:,} more; --json lists all")
    if (fix := probed.fix) and fix.latitude_deg is not None:
        say(f"It is at latitude {fix.latitude_deg:.5f}°, longitude {fix.longitude_deg:.5f}°.")
    elif fix:
        say("It has no fix yet. Give its antenna a view of the sky.")
    if probed.garbled:
        say("Some of what came was garbled. If that goes on, check the cable.")


def register(app: typer.Typer) -> None:
    app.command()(devices)
    app.command()(probe)
