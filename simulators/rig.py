"""All the simulated instruments of a scenario, on one earth and one clock."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict
from typing import Any

from processing.errors import InputError
from processing.record import Position
from processing.text import did_you_mean
from processing.times import SECOND_NS
from simulators import statusline
from simulators.blaster import BlasterSimulator, ShotFault, simulated_blaster
from simulators.clock import SimulatedClock
from simulators.earth import Blast
from simulators.faults import Faults
from simulators.field import Field, Ground, SensorFault
from simulators.meters.ground import Ground as ElectricGround
from simulators.meters.terrameter import SimulatedTerrameter, simulated_terrameter
from simulators.recorders import RECORDERS, GpsSimulator, SimulatedRecorder
from simulators.scenario import FIRST_POINT, Scenario

CABLE_ELECTRODES, CABLE_SPACING_M = 12, 5.0
WENNER_SPACINGS_M = (1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0)
_WEAK_CHARGE = 0.06


class Rig:
    """Made by `serve`. An OhmPi needs a broker, so it is started apart, on `electric_ground`."""

    def __init__(self, scenario: Scenario, clock: SimulatedClock) -> None:
        self.scenario = scenario
        self.clock = clock
        self.ground = Ground(scenario.earth)
        self.points_m = scenario.shot_points_m()
        self.recorders: dict[str, SimulatedRecorder] = {}
        self.source: BlasterSimulator | statusline.StatusLineSimulator | None = None
        self.terrameter: SimulatedTerrameter | None = None
        self.links: dict[str, Faults] = {}
        self.devices: list[dict[str, Any]] = []
        """As a survey file lists them."""
        self.tried: set[str] = set()
        """The points whose first attempt, with its planted fault, is past."""
        self.clock_faults: list[dict[str, Any]] = []
        """Those played so far."""
        self.on_change: Callable[[], None] = lambda: None
        """Called when the truth has changed."""
        meter = scenario.meter
        layers = (meter.resistivities_ohm_m, meter.thicknesses_m) if meter else ()
        self.electric_ground = ElectricGround(*layers, seed=scenario.seed)
        self._standing: dict[int, SensorFault] = {}
        self._strengths: dict[str, float] = {}

    def prepare(self, point: str) -> tuple[Position, ShotFault | None]:
        """Bring on the sensor faults due at this point, and give its place and its shot's fault."""
        shot, now_ns = int(point) - FIRST_POINT + 1, self.clock.now_ns()
        for index, planned in enumerate(self.scenario.sensor_faults):
            due = planned.from_shot <= shot <= (planned.until_shot or shot)
            if due and index not in self._standing:
                station, sensor = str(planned.station), planned.sensor - 1
                fault = SensorFault(planned.kind, station, sensor, planned.amount, now_ns)
                self._standing[index] = fault
                self.ground.faults.append(fault)
            elif not due and index in self._standing:
                self._standing.pop(index).end_ns = now_ns
        first_try = point not in self.tried
        kinds = [f.kind for f in self.scenario.shot_faults if f.shot == shot and first_try]
        self.tried.add(point)
        self._strengths[point] = _WEAK_CHARGE if "weak_charge" in kinds else 1.0
        self.on_change()
        own = next((kind for kind in kinds if isinstance(kind, ShotFault)), None)
        return Position(self.points_m[point]), own

    def explode(self, time_ns: int, point: str, position: Position) -> float:
        depth_m = self.scenario.source.depth_m if self.scenario.source else 0.0
        strength = self._strengths.get(point, 1.0)
        return self.ground.fire(Blast(time_ns, position.x_m, position.y_m, depth_m, strength))

    def skip(self, seconds: float) -> None:
        """Let time pass with the recorders asleep."""
        self.clock.advance(seconds)
        for recorder in self.recorders.values():
            recorder.skip_to_now()

    def truth(self) -> dict[str, Any]:
        """What really happened, by which a run can be scored."""
        weak = {blast.time_ns for blast in self.ground.blasts if blast.strength < 1}
        return {
            "earth": self.scenario.earth.model_dump(),
            "shots": [
                {
                    "point": shot.point,
                    "time_ns": shot.time_ns,
                    "x_m": shot.position.x_m,
                    "exploded": shot.exploded,
                    "uphole_s": shot.uphole_s,
                    "fault": shot.fault or ("weak_charge" if shot.time_ns in weak else None),
                }
                for shot in (self.source.detonations if self.source else ())
            ],
            "sensor_faults": [asdict(f) | {"sensor": f.sensor + 1} for f in self.ground.faults],
            "clock_faults": self.clock_faults,
            "link_faults": {name: dict(faults.counts) for name, faults in self.links.items()},
        }

    def survey(self) -> dict[str, Any]:
        """The contents of a survey file for these instruments."""
        scenario, source = self.scenario, self.scenario.source
        fields = [recorder.signals for recorder in self.recorders.values()]
        sites = [site for field in fields if isinstance(field, Field) for site in field.sites]
        sensors = {
            site.code: [
                {"channel": channel, "azimuth_deg": axis.azimuth_deg, "tilt_deg": axis.tilt_deg}
                for channel, axis in site.sensors
            ]
            for site in sites
        }
        usual = next(iter(sensors.values()), [])
        hole = (
            {"depth_m": source.depth_m, "charge_kg": source.charge_kg, "caps": 1} if source else {}
        )
        return {
            "stations": [
                {"name": site.code, "x_m": site.x_m, "z_m": 0.0}
                | ({} if sensors[site.code] == usual else {"sensors": sensors[site.code]})
                for site in sites
            ],
            "shot_points": [
                {"name": name, "x_m": x_m, "z_m": 0.0} | hole for name, x_m in self.points_m.items()
            ],
            "devices": self.devices,
            "survey": {"name": scenario.name},
            "spread": {"sensors": usual},
            "record": {"length_s": scenario.line.record_length_s, "pre_trigger_s": 0.1},
        }

    def add_device(self, name: str, driver: str, url: str, options: dict[str, Any]) -> None:
        device = {"name": name, "driver": driver, "url": url}
        self.devices.append(device | ({"options": options} if options else {}))


@contextlib.asynccontextmanager
async def serve(
    scenario: Scenario, clock: SimulatedClock, origin_ns: int | None = None
) -> AsyncIterator[Rig]:
    """The seed's noise counts from `origin_ns`, by default from now."""
    rig, seed = Rig(scenario, clock), scenario.seed
    origin_s = (origin_ns or clock.now_ns()) // SECOND_NS
    async with contextlib.AsyncExitStack() as stack:
        sites = scenario.line.sites()
        for index, planned in enumerate(scenario.recorders):
            if planned.driver not in RECORDERS:
                advice = did_you_mean(planned.driver, RECORDERS)
                raise InputError(f"No recorder '{planned.driver}' can be simulated. {advice}")
            count = planned.stations or (len(sites) if planned.driver == "seedlink" else 1)
            own, sites = sites[:count], sites[count:]
            if not own:
                raise InputError(f"No station is left for the recorder '{planned.label}'.")
            noise_counts = scenario.line.noise_counts
            field = await asyncio.to_thread(
                Field, rig.ground, own, planned.rate_hz, seed + index, noise_counts, origin_s
            )
            recorder = RECORDERS[planned.driver](field, clock, seed=seed + index)
            rig.recorders[planned.label] = await stack.enter_async_context(recorder)
            rig.links[planned.label] = recorder.faults
            rig.add_device(planned.label, planned.driver, recorder.url, recorder.options)
        if scenario.source:
            driver, options = scenario.source.driver, {}
            if driver == "blaster":
                serving = simulated_blaster(clock, rig.explode, seed)
                rig.source = await stack.enter_async_context(serving)
            else:
                printing = statusline.simulated_status_line(clock, rig.explode, seed)
                rig.source, options = await stack.enter_async_context(printing), statusline.OPTIONS
            rig.links[driver] = rig.source.faults
            rig.add_device(driver, driver, rig.source.url, options)
        if scenario.meter and (driver_name := scenario.meter.driver) == "terrameter-sas":
            measuring = simulated_terrameter(clock, rig.electric_ground, faults=Faults(seed))
            rig.terrameter = await stack.enter_async_context(measuring)
            rig.links[driver_name] = rig.terrameter.faults
            rig.add_device(driver_name, driver_name, rig.terrameter.url, {})
        if scenario.gps:
            gps = await stack.enter_async_context(GpsSimulator(clock, seed=seed))
            rig.links[gps.driver] = gps.faults
            rig.add_device(gps.driver, gps.driver, gps.url, gps.options)
        yield rig
