"""The types of the results. They name the main keys; each command's page lists the others."""

from typing import Literal, TypedDict


class Finding(TypedDict):
    code: str
    message: str


class TraceQc(TypedDict):
    channel: int
    station: str
    offset_m: float | None
    first_break_s: float | None
    confidence: float
    flags: list[str]


class ShotQc(TypedDict):
    id: str
    file: str
    verdict: Literal["pass", "warn", "fail"]
    dt_s: float
    delay_s: float
    findings: list[Finding]
    traces: list[TraceQc]


class StationMotion(TypedDict):
    shot: str
    station: str
    wave: Literal["P", "SV", "SH", "Rayleigh", "interference", "noise", "unknown"]
    back_azimuth_deg: float | None
    incidence_deg: float | None
    uncertainty_deg: float | None
    rectilinearity: float | None
    ellipticity: float | None
    gains: list[float | None] | None


class VelocityPick(TypedDict):
    t0_s: float
    velocity_m_s: float
    semblance: float


class VelocityGather(TypedDict):
    name: str
    picks: list[VelocityPick]


class Layer(TypedDict):
    velocity_m_s: float | None


class StationDepth(TypedDict):
    x_m: float | None
    depth_m: float | None


class NearSurface(TypedDict):
    layers: list[Layer]
    stations: list[StationDepth]
    rms_s: float | None


class Reading(TypedDict):
    ab2_m: float | None
    mn2_m: float | None
    resistance_ohm: float | None
    rhoa_ohm_m: float | None
    flags: list[str]


class LayeredModel(TypedDict):
    resistivity_ohm_m: list[float]
    thickness_m: list[float]


class Equivalence(TypedDict):
    layer: int
    kind: Literal["S", "T"]
    thickness_m: list[float]


class Sounding(TypedDict):
    name: str
    misfit_percent: float | None
    readings: list[Reading]
    model: LayeredModel | None
    equivalence: list[Equivalence]
