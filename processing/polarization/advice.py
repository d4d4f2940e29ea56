"""Station faults in the crew's words."""

from processing.corrections import OrientStation
from processing.findings import Finding, Severity
from processing.polarization.arrivals import WORST_SPREAD_DEG, Arrivals
from processing.polarization.faults import Fault, FaultKind
from processing.polarization.installation import axes_of, axis_matrix
from processing.polarization.orientation import Diagnosis
from processing.polarization.settings import PolarizationSettings
from processing.record import Axis

# A count that kept growing would have every earlier verdict revised at each shot.
_COUNTED_SHOTS = 5
_COMPASS = {0: "north", 90: "east", 180: "south", 270: "west"}
_ACTIONS = {
    FaultKind.ROTATED: "Turn it back to its bearing.",
    FaultKind.TILTED: "Level it.",
    FaultKind.REVERSED: "Check its connector.",
    FaultKind.SWAPPED: "Check which lead goes where.",
    FaultKind.GAIN: "Check its coupling and its channel's gain, or replace it.",
}


def sensor_name(axes: tuple[Axis, ...], sensor: int) -> str:
    axis = axes[sensor]
    if abs(axis.tilt_deg) == 90:
        return "vertical component"
    if axis.tilt_deg == 0 and axis.azimuth_deg % 360 in _COMPASS:
        return f"{_COMPASS[int(axis.azimuth_deg % 360)]} component"
    return f"sensor {sensor + 1}"


def described(fault: Fault, axes: tuple[Axis, ...]) -> str:
    names = [sensor_name(axes, sensor) for sensor in fault.sensors]
    match fault.kind:
        case FaultKind.ROTATED:
            sense = "clockwise" if fault.rotation_deg > 0 else "anticlockwise"
            return f"rotated by {abs(fault.rotation_deg):.0f}° {sense}"
        case FaultKind.TILTED:
            return f"tilted by about {fault.tilt_deg:.0f}° toward azimuth {fault.toward_deg:.0f}°"
        case FaultKind.REVERSED:
            return f"{names[0]} reversed"
        case FaultKind.SWAPPED:
            level = [sensor for sensor, axis in enumerate(axes) if axis.tilt_deg == 0]
            which = "horizontals" if level == list(fault.sensors) else " and ".join(names)
            return f"{which} swapped"
        case FaultKind.GAIN:
            return f"gain of {names[0]} off by about {fault.gain_db:+.0f} dB"


def causes(diagnosis: Diagnosis) -> str:
    return ", or ".join(described(fault, diagnosis.axes) for fault in diagnosis.faults[:3])


def correction_for(diagnosis: Diagnosis, fault: Fault) -> OrientStation:
    return OrientStation(diagnosis.station, axes_of(fault.true_matrix(axis_matrix(diagnosis.axes))))


def station_finding(diagnosis: Diagnosis, shot_ids: tuple[str, ...]) -> Finding:
    """Without its channels, which may differ from shot to shot."""
    fault, *rivals = diagnosis.faults
    count = diagnosis.evidence_shots
    shots = f"{count} shots" if count < _COUNTED_SHOTS else f"{_COUNTED_SHOTS} or more shots"
    seen = f"Station {diagnosis.station}: {causes(diagnosis)}, by the first arrivals of {shots}."
    if rivals:
        message = (
            f"{seen} Shots from these directions can't tell which. Check its bearing, level and "
            "leads, or fire a shot off the line."
        )
        return Finding(
            "station_orientation", Severity.WARN, message, (), diagnosis.station, "polarization"
        )
    message = f"{seen} {_ACTIONS[fault.kind]}"
    if diagnosis.one_sided and fault.kind is FaultKind.ROTATED:
        message += " All came from one side, where a sideways tilt looks the same."
    values = {
        FaultKind.ROTATED: {"rotation_deg": round(fault.rotation_deg, 1)},
        FaultKind.TILTED: {"tilt_deg": fault.tilt_deg, "toward_deg": fault.toward_deg},
        FaultKind.GAIN: {"gain_db": fault.gain_db},
    }.get(fault.kind, {})
    return Finding(
        f"station_{fault.kind}",
        Severity.WARN,
        message,
        station=diagnosis.station,
        evidence="polarization",
        values=values,
        corrections=(correction_for(diagnosis, fault),),
        shot_ids=shot_ids,
    )


def spread_finding(shot: Arrivals, settings: PolarizationSettings) -> Finding | None:
    """What is wrong at most stations is no station's fault."""
    error_deg, scatter_deg = shot.spread.tolist()
    if scatter_deg >= WORST_SPREAD_DEG:
        message = (
            "The first arrivals point all ways, so this shot says nothing of how the stations "
            "stand. They are poorly polarized, or the axes or the source's position are wrong."
        )
    elif abs(error_deg) > max(settings.rotation_limit_deg, scatter_deg):
        message = (
            f"The first arrivals of the whole spread point {abs(error_deg):.0f}° "
            f"{'clockwise' if error_deg > 0 else 'anticlockwise'} of the source. Check the "
            "source's position, and the axes' bearing against the map's north."
        )
    else:
        return None
    values = {"azimuth_error_deg": round(error_deg, 1), "scatter_deg": round(scatter_deg, 1)}
    return Finding("spread_azimuth", Severity.INFO, message, evidence="polarization", values=values)
