"""The tables of the survey file."""

import hashlib
from collections import Counter
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from acquisition import VERSION
from acquisition.resistivity.settings import ResistivitySettings
from acquisition.shooting.settings import ShootingSettings
from acquisition.telemetry.settings import MqttSettings
from devices.links.mqtt_address import NO_PASSWORDS, holds_password
from processing.patterns.settings import PatternsSettings
from processing.polarization.settings import PolarizationSettings
from processing.record import Axis, Position, Source, TraceKind
from processing.reflection.settings import ReflectionSettings
from processing.refraction.settings import RefractionSettings
from processing.settings import Settings
from processing.traces.limits import QcLimits


def _as_name(value: object) -> object:
    """Stations are usually numbered, and few people would think to quote the number."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return f"{value:.10g}" if is_number else value


Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]


class Survey(Settings):
    """What the job is."""

    name: str = ""
    """Shown in the console and on every deliverable."""
    client: str = ""
    """Whom the work is for."""
    crs: str = ""
    """The coordinate system of x and y, such as "EPSG:32633". Empty for a local grid."""


class Crew(Settings):
    """Who does it."""

    observer: str = ""
    """Stands in the journal beside the console's commands."""
    members: tuple[str, ...] = ()
    """Everyone else on the line."""


class RecordSettings(Settings):
    """How a shot's record is made."""

    length_s: float = Field(2.0, gt=0, le=120)
    """Recorded after the time break."""
    pre_trigger_s: float = Field(0.2, ge=0, le=10)
    """Recorded before it; this is where noise is measured."""
    wait_s: float = Field(5.0, ge=0, le=600)
    """How long a shot waits for slow stations. Later data make a new version of it."""
    delay_s: float | None = Field(None, examples=[-0.2])
    """For record files: the time of the first sample, where the header has it wrong."""


class Sensor(Settings):
    channel: str = ""
    """The recorder's channel code, such as "DPZ", or the stream's whole name."""
    azimuth_deg: float = Field(0.0, ge=-360, le=360)
    """Clockwise from north."""
    tilt_deg: float = Field(90.0, ge=-90, le=90)
    """Above the horizontal: 90 records upward motion as positive."""
    gain: float = Field(1.0, gt=0)
    """Sensitivity relative to the other sensors."""
    kind: TraceKind = TraceKind.SEISMIC

    @property
    def axis(self) -> Axis:
        return Axis(self.azimuth_deg, self.tilt_deg, self.gain)


class Spread(Settings):
    sensors: tuple[Sensor, ...] = ()
    """The sensors of every station that lists none of its own."""


class Point(Settings):
    name: Name
    x_m: float | None = None
    y_m: float = 0.0
    z_m: float | None = None

    @property
    def position(self) -> Position | None:
        return None if self.x_m is None else Position(self.x_m, self.y_m, self.z_m)


class Station(Point):
    code: Name | None = None
    """The station's code in the recorder's streams, if that is not its name."""
    sensors: tuple[Sensor, ...] = ()


class ShotPoint(Point):
    depth_m: float | None = Field(None, ge=0)
    charge_kg: float | None = Field(None, ge=0)
    caps: int | None = Field(None, ge=0)

    @property
    def source(self) -> Source:
        return Source(self.name, self.position, self.depth_m, self.charge_kg, self.caps)


class DeviceSettings(Settings):
    name: Name
    driver: str
    url: str
    silence_s: float | None = Field(None, gt=0)
    options: dict[str, Any] = Field(default_factory=dict)
    """Checked by the driver."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_password(cls, table: object) -> object:
        """On the whole table, because the error of a single key would repeat its value."""
        if isinstance(table, dict):
            options = table.get("options")
            keys = (*table, *(options if isinstance(options, dict) else ()))
            if holds_password(str(table.get("url", "")), keys):
                raise ValueError(NO_PASSWORDS)
        return table


class Plan(Settings):
    survey: Survey = Survey()
    crew: Crew = Crew()
    record: RecordSettings = RecordSettings()
    spread: Spread = Spread()
    stations: tuple[Station, ...] = ()
    shot_points: tuple[ShotPoint, ...] = ()
    devices: tuple[DeviceSettings, ...] = ()
    shooting: ShootingSettings = ShootingSettings()
    qc: QcLimits = QcLimits()
    polarization: PolarizationSettings = PolarizationSettings()
    reflection: ReflectionSettings = ReflectionSettings()
    patterns: PatternsSettings = PatternsSettings()
    refraction: RefractionSettings = RefractionSettings()
    resistivity: ResistivitySettings = ResistivitySettings()
    mqtt: MqttSettings = MqttSettings()

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        for table in ("stations", "shot_points", "devices"):
            names = Counter(entry.name for entry in getattr(self, table))
            if twice := [name for name, count in names.items() if count > 1]:
                raise ValueError(f"two {table} are named '{twice[0]}'. Rename one")
        return self

    @cached_property
    def stations_by_name(self) -> dict[str, Station]:
        return {station.name: station for station in self.stations}

    @cached_property
    def shot_points_by_name(self) -> dict[str, ShotPoint]:
        return {point.name: point for point in self.shot_points}

    @cached_property
    def qc_key(self) -> str:
        """Changes with the release, and with any setting that a verdict could depend on."""
        settings = self.model_dump_json(
            exclude={"survey", "crew", "devices", "mqtt", "resistivity"}
        )
        return hashlib.sha256(f"{VERSION}{settings}".encode()).hexdigest()[:16]

    def sensors_of(self, station: str) -> tuple[Sensor, ...]:
        planned = self.stations_by_name.get(station)
        return (planned.sensors if planned else ()) or self.spread.sensors
