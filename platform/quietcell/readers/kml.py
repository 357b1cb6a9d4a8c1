"""KML placemarks as the rows of a table."""

import html
import re
from typing import Any

from quietcell.files.columns import header_key
from quietcell.files.numbers import Exact
from quietcell.files.sheets import MAX_ROWS, Sheet, sheet_of_records, too_many_rows
from quietcell_tracer.errors import InputError

_ROW_END = re.compile(r"(?i)<(?:br|/tr|/p|/li|/div)\b[^<>]*>")
_CELL_END = re.compile(r"(?i)</t[dh]>")


def kml_sheet(text: str, source: str) -> Sheet:
    """A row for each placemark with a point: its name, its data and what its description lists."""
    from lxml import etree

    if "<!DOCTYPE" in re.split(r"<(?:\w+:)?kml\b", text, maxsplit=1)[0]:
        raise InputError(f"{source} has a DOCTYPE, which KML does not allow")
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, remove_comments=True)
    try:
        root = etree.fromstring(text.strip().encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source} is cut off, or is not valid KML: {error.msg}") from None
    records, skipped = {}, {}
    for number, placemark in enumerate(root.iter("{*}Placemark"), 1):
        if number > MAX_ROWS:
            raise too_many_rows(source)
        if len(points := list(placemark.iter("{*}Point"))) == 1:
            records[number] = _record(placemark, points[0])
        else:
            skipped[number] = "not a single point"
    if not records:
        raise InputError(f"{source} has no placemark that is a point")
    return sheet_of_records(records, source, row_word="placemark", skipped=skipped)


def _record(placemark: Any, point: Any) -> dict[str, str]:
    position = [Exact(part.strip()) for part in point.findtext("{*}coordinates", "").split(",")]
    record = _described(placemark.findtext("{*}description", ""))
    for data in placemark.iter("{*}Data", "{*}SimpleData"):
        record[data.get("name", "").strip()] = data.findtext("{*}value") or data.text or ""
    keys = {header_key(key) for key in record}
    record = {key: cell for key, cell in record.items() if header_key(key) not in ("lon", "lat")}
    if "name" not in keys and (name := placemark.findtext("{*}name")):
        record["name"] = name
    # In any other mode, the third coordinate is ignored or is above the sea.
    on_ground = point.findtext("{*}altitudeMode", "").strip() == "relativeToGround"
    if on_ground and position[2:] and position[2].strip("0."):
        record["kml_height"] = position[2]
    return dict(zip(("lon", "lat"), position, strict=False)) | record


def _described(description: str) -> dict[str, str]:
    """The lines ``Height: 24 m``, or the rows of an HTML table of two columns."""
    if re.search(r"(?i)<tr\b", description):
        description = description.replace("\n", " ")
    marked = _CELL_END.sub("\t", _ROW_END.sub("\n", description))
    lines = html.unescape(re.sub(r"<[^<>]*>", "", marked)).split("\n")
    pairs = (re.split(r"[\t:=]", line.strip(), maxsplit=1) for line in lines)
    return {pair[0].strip(): pair[1].strip() for pair in pairs if len(pair) == 2}
