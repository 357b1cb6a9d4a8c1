"""GeoJSON points, or a JSON list of records, as the rows of a table."""

import re
from itertools import count
from typing import Any

from quietcell.files.messages import quoted
from quietcell.files.sheets import MAX_ROWS, Sheet, sheet_of_records, too_many_rows
from quietcell.files.structured import parse_json
from quietcell.files.tables import header_key
from quietcell_tracer.errors import InputError


def geojson_sheet(text: str, source: str) -> Sheet:
    """A row for each feature: ``lon`` and ``lat`` from its point, then its properties."""
    document = parse_json(text, source)
    if isinstance(document, list) and document and all(isinstance(one, dict) for one in document):
        if len(document) > MAX_ROWS:
            raise too_many_rows(source)
        if document[0].get("type") != "Feature":
            return sheet_of_records(dict(enumerate(document, 1)), source, row_word="record")
        document = {"features": document}
    is_feature = isinstance(document, dict) and document.get("type") == "Feature"
    features = [document] if is_feature else _member(document, "features")
    if not isinstance(features, list):
        raise InputError(f"{source} is not a GeoJSON FeatureCollection")
    if len(features) > MAX_ROWS:
        raise too_many_rows(source)
    records = [_properties(feature) for feature in features]
    positions = [_position(feature, source, n) for n, feature in enumerate(features, 1)]
    rows = {
        number: {"lon": lon, "lat": lat} | record
        for number, (lon, lat), record in zip(
            count(1), _in_degrees(positions, document, source), records, strict=False
        )
    }
    return sheet_of_records(rows, source, row_word="feature")


def _member(value: object, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _properties(feature: object) -> dict[str, object]:
    """With keys in one spelling, since features of one file may differ in case."""
    given = _member(feature, "properties")
    record = {"feature_id": _member(feature, "id")} | (given if isinstance(given, dict) else {})
    return {
        key.strip().lower(): value
        for key, value in record.items()
        if value is not None and header_key(key) not in ("lon", "lat")
    }


def _position(feature: object, source: str, number: int) -> list[Any]:
    geometry = _member(feature, "geometry")
    position = _member(geometry, "coordinates")
    if _member(geometry, "type") == "MultiPoint" and isinstance(position, list):
        position = position[0] if len(position) == 1 else None
    elif str(_member(geometry, "type")).lower() != "point":
        position = None
    if not isinstance(position, list) or len(position) < 2:
        raise InputError(f"{source}, feature {number}: its geometry is not a point")
    return position[:2]


def _in_degrees(positions: list[list[Any]], document: object, source: str) -> list[list[Any]]:
    """QGIS and GDAL still write the ``crs`` member of GeoJSON's first version."""
    name = _member(_member(_member(document, "crs"), "properties"), "name")
    if not name or re.search(r"(CRS84|4326)$", str(name)):
        return positions
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    unknown = InputError(f"{source}: its points cannot be converted from {quoted(str(name))}")
    if not (code := re.search(r"EPSG\D*(?:[\d.]+[:/])?(\d{4,6})$", str(name), re.IGNORECASE)):
        raise unknown
    try:
        transformer = Transformer.from_crs(int(code[1]), 4326, always_xy=True)
        return [list(transformer.transform(float(x), float(y))) for x, y in positions]
    except (ProjError, TypeError, ValueError, OverflowError):
        raise unknown from None
