"""Stations and shots as GeoJSON, which is always in longitude and latitude."""

import json
import math
from typing import Any

from pyproj import Transformer

from acquisition.dataset import Dataset
from acquisition.exports import Delivery
from acquisition.plan.review import check_crs
from processing.errors import InputError
from processing.record import Position


def export_geojson(dataset: Dataset, delivery: Delivery) -> None:
    crs = dataset.plan.survey.crs
    if not crs:
        raise InputError(
            "GeoJSON needs the coordinate system. Set survey.crs in the survey file, or give --crs."
        )
    check_crs(crs)
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)

    def feature(position: Position, **properties: Any) -> dict[str, Any]:
        degrees = to_degrees.transform(position.x_m, position.y_m)
        if not all(map(math.isfinite, degrees)):
            raise InputError(f"x {position.x_m:g}, y {position.y_m:g} is outside {crs}.")
        point = {"type": "Point", "coordinates": [round(angle, 8) for angle in degrees]}
        properties |= {"x_m": position.x_m, "y_m": position.y_m, "z_m": position.z_m}
        return {"type": "Feature", "geometry": point, "properties": properties}

    stations: dict[tuple[str, Position], None] = {}
    shots = []
    for shot in dataset.shots():
        record = shot.record
        for name, rows in record.stations.items():
            if position := record.traces[rows[0]].position:
                stations[name, position] = None
        if position := record.source.position:
            shots.append(feature(position, kind="shot", name=record.source.point, shot=shot.id))
        else:
            delivery.remark("Shots without a position are left out.")
        delivery.progress()
    features = [feature(position, kind="station", name=name) for name, position in stations]
    document = {"type": "FeatureCollection", "features": features + shots}
    delivery.file_for("survey.geojson").write_text(json.dumps(document), encoding="utf-8")
