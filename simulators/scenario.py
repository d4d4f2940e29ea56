"""The scenario file: a line, its instruments, and what goes wrong when."""

from typing import Literal, Self

from pydantic import Field, model_validator

from processing.record import UP, Axis
from processing.settings import Settings
from simulators.blaster import ShotFault
from simulators.earth import Earth
from simulators.faults import Fault
from simulators.field import THREE_COMPONENTS, FaultKind, Site

MOST_CHANNELS = 30_000
FIRST_STATION = 101
FIRST_POINT = 1001


class Line(Settings):
    stations: int = Field(24, ge=1)
    spacing_m: float = Field(10.0, gt=0)
    components: Literal[1, 3] = 3
    channels: int | None = Field(None, ge=1, le=MOST_CHANNELS)
    """In place of `stations`. What is left over makes stations with a vertical sensor only."""
    noise_counts: float = Field(25.0, ge=0)
    record_length_s: float = Field(1.0, gt=0, le=120)

    def sites(self) -> list[Site]:
        channels = self.channels or self.stations * self.components
        if channels > MOST_CHANNELS:
            raise ValueError(f"the line has more than {MOST_CHANNELS:,} channels")
        whole, spare = divmod(channels, self.components)
        vertical: tuple[tuple[str, Axis], ...] = (("DPZ", UP),)
        sensors = [THREE_COMPONENTS[: self.components]] * whole + [vertical] * spare
        return [
            Site(str(FIRST_STATION + index), index * self.spacing_m, sensors=own)
            for index, own in enumerate(sensors)
        ]


class Recorder(Settings):
    driver: str = "seedlink"
    name: str = ""
    rate_hz: int = Field(1000, ge=10, le=8000)
    stations: int | None = Field(None, ge=1)
    """How many of the line's it takes, in turn. By default one, or for SeedLink all the rest."""

    @property
    def label(self) -> str:
        return self.name or self.driver


class Source(Settings):
    driver: Literal["blaster", "status-line"] = "blaster"
    shots: int = Field(12, ge=1, le=100_000)
    interval_s: float | None = Field(None, ge=1)
    """It fires by itself this often. Without it, a blaster's shooter waits to be asked."""
    shooters: int = Field(1, ge=1, le=32)
    depth_m: float = Field(2.0, ge=0)
    charge_kg: float = Field(0.25, gt=0)


class Meter(Settings):
    driver: Literal["ohmpi", "terrameter-sas"] = "ohmpi"
    resistivities_ohm_m: tuple[float, ...] = (120.0, 25.0, 600.0)
    thicknesses_m: tuple[float, ...] = (3.0, 14.0)

    @model_validator(mode="after")
    def _is_layered(self) -> Self:
        values = self.resistivities_ohm_m + self.thicknesses_m
        if len(self.resistivities_ohm_m) != len(self.thicknesses_m) + 1 or min(values) <= 0:
            raise ValueError("give one resistivity more than thicknesses, all above zero")
        return self


class LinkFault(Settings):
    device: str
    kind: Fault
    at_s: float = Field(0.0, ge=0)
    """From when a recorder is first listened to."""
    for_s: float | None = Field(None, gt=0)
    probability: float = Field(1.0, gt=0, le=1)
    """For each frame."""


class ClockFault(Settings):
    device: str
    at_s: float = Field(0.0, ge=0)
    step_s: float = 0.0
    drift_ppm: float = 0.0
    locked: bool = False


class SensorFault(Settings):
    kind: FaultKind
    station: int
    sensor: int = Field(1, ge=1, le=3)
    amount: float | None = None
    from_shot: int = Field(1, ge=1)
    until_shot: int | None = Field(None, ge=1)
    """The last planned shot that has it."""


class PlannedShotFault(Settings):
    kind: ShotFault | Literal["weak_charge"]
    shot: int = Field(ge=1)
    """Its place in the plan. Only the first attempt has the fault."""


class Scenario(Settings):
    name: str = "Simulated line"
    seed: int = Field(0, ge=0)
    earth: Earth = Earth()
    line: Line = Line()
    recorders: tuple[Recorder, ...] = (Recorder(),)
    source: Source | None = None
    meter: Meter | None = None
    gps: bool = False
    link_faults: tuple[LinkFault, ...] = ()
    clock_faults: tuple[ClockFault, ...] = ()
    sensor_faults: tuple[SensorFault, ...] = ()
    shot_faults: tuple[PlannedShotFault, ...] = ()

    @model_validator(mode="after")
    def _faults_have_their_places(self) -> Self:
        recorders = [recorder.label for recorder in self.recorders]
        links = recorders + [part.driver for part in (self.source, self.meter) if part]
        links = [link for link in links if link != "ohmpi"] + ["nmea"] * self.gps
        if len(set(links)) < len(links):
            raise ValueError("two recorders have one name. Give each a `name`")
        for faults, known in ((self.link_faults, links), (self.clock_faults, recorders)):
            if unknown := [fault.device for fault in faults if fault.device not in known]:
                raise ValueError(f"a fault names '{unknown[0]}'. It can name: {', '.join(known)}")
        codes = {site.code for site in self.line.sites()}
        if absent := [f.station for f in self.sensor_faults if str(f.station) not in codes]:
            last = FIRST_STATION + len(codes) - 1
            raise ValueError(f"there is no station {absent[0]}, only {FIRST_STATION} to {last}")
        return self

    def shot_points_m(self) -> dict[str, float]:
        """Each point's x: between every second pair of stations, and round again if need be."""
        per_pass = len(self.line.sites()) // 2 + 1
        return {
            str(FIRST_POINT + shot): self.line.spacing_m
            * (2 * (shot % per_pass) + shot // per_pass % 2 - 0.5)
            for shot in range(self.source.shots if self.source else 0)
        }
