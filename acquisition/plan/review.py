"""What is doubtful in a valid plan, for `doghouse check`."""

from collections import Counter
from collections.abc import Iterator

from acquisition.plan.model import Plan
from processing.errors import InputError
from processing.record import TraceKind


def review_plan(plan: Plan) -> Iterator[str]:
    """Warnings. What can't work at all is an `InputError`."""
    if plan.survey.crs:
        check_crs(plan.survey.crs)
    on_spread = [
        station
        for station in plan.stations
        if {sensor.kind for sensor in plan.sensors_of(station.name)} <= {TraceKind.SEISMIC}
    ]
    for noun, points in (("Station", on_spread), ("Shot point", plan.shot_points)):
        if unplaced := [point.name for point in points if point.position is None]:
            yield f"{noun} {_some(unplaced)} has no x_m, so its offsets will be unknown."
    places = Counter((s.x_m, s.y_m, s.z_m) for s in on_spread if s.position)
    if shared := [s.name for s in on_spread if places[s.x_m, s.y_m, s.z_m] > 1]:
        yield f"Station {_some(shared)} stands at the same point as another. Check the positions."
    if plan.patterns.model_fields_set or plan.reflection.target_s:
        # The numerics are slow to load, and most plans name no target.
        from acquisition.plan.patterns import review_patterns

        yield from review_patterns(plan)


def _some(names: list[str]) -> str:
    return names[0] + (f" (and {len(names) - 1} more)" if len(names) > 1 else "")


def check_crs(name: str) -> None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(name)
    except CRSError as error:
        raise InputError(f"survey.crs '{name}' is unknown. Give one like 'EPSG:32633'.") from error
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"survey.crs '{name}' is not in metres. Give a projected one, like UTM.")
