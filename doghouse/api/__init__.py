"""The public Python API. Import its names from `doghouse` itself."""

from doghouse.api.obspy_streams import from_obspy, to_obspy
from doghouse.api.survey import Survey, open_survey, sounding, survey_of
from processing.errors import DoghouseError, InputError
from processing.record import Axis, Position, Record, Source, Trace, TraceKind

__all__ = [
    "Axis",
    "DoghouseError",
    "InputError",
    "Position",
    "Record",
    "Source",
    "Survey",
    "Trace",
    "TraceKind",
    "from_obspy",
    "open_survey",
    "sounding",
    "survey_of",
    "to_obspy",
]
