"""Records of the simulated earth, without any instrument in between."""

from processing.record import Position, Record, Source, Trace
from processing.times import SECOND_NS
from simulators.earth import Blast
from simulators.field import Field, Ground, Site

START_NS = 1_700_000_000 * SECOND_NS


def line(stations=48, spacing_m=10.0, seed=0):
    sites = [Site(str(101 + index), index * spacing_m) for index in range(stations)]
    return Field(Ground(), sites, seed=seed)


def shoot(field, x_m, y_m=0.0, depth_m=2.0, length_s=1.0, strength=1.0):
    time_ns = START_NS + 10 * SECOND_NS * len(field.ground.blasts)
    uphole_s = field.ground.fire(Blast(time_ns, x_m, y_m, depth_m, strength))
    early = field.rate_hz // 10
    first = time_ns // SECOND_NS * field.rate_hz - early
    traces = tuple(
        Trace(
            site.code,
            f"XX.{site.code}..{channel}",
            position=Position(site.x_m, site.y_m, 0.0),
            axis=axis,
        )
        for site in field.sites
        for channel, axis in site.sensors
    )
    source = Source(f"{x_m:g}", Position(x_m, y_m, 0.0), depth_m, uphole_s=uphole_s)
    samples = field.read(first, early + round(length_s * field.rate_hz))
    return Record(samples, 1 / field.rate_hz, traces, -early / field.rate_hz, source, time_ns)
