"""KML placemarks as the rows of a table."""

import html
import re
from typing import Any

from quietcell.files.columns import header_key, parse_header
from quietcell.files.numbers import Exact
from quietcell.files.sheets import MAX_ROWS, Sheet, sheet_of_records, too_many_rows
from quietcell_tracer.errors import InputError

_ROW_END = re.compile(r"(?i)<(?:br|/tr|/p|/li|/div)\b[^<>]*>")
_CELL_END = re.compile(r"(?i)</t[dh]>")
_NEXT_PAIR = re.compile(r"[;,|](?= ?[^\W\d][^:=;,|]{0,40}[:=])|(?<=\d) (?=[^\W\d]\w{0,40}=)")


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
        name, shown = data.get("name", "").strip(), data.findtext("{*}displayName", "").strip()
        # The name that the map shows may alone state the unit, or say what ``field1`` is.
        tells_more = parse_header(shown).unit and not parse_header(name).unit
        name = shown if tells_more or (shown and name[-1:].isdigit()) else name
        record[name] = data.findtext("{*}value") or data.text or ""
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
    """Pairs such as ``Height: 24 m``, or an HTML table of two columns or of two rows."""
    if re.search(r"(?i)<tr\b", description):
        description = description.replace("\n", " ")
    marked = _CELL_END.sub("\t", _ROW_END.sub("\n", description))
    lines = html.unescape(re.sub(r"<[^<>]*>", "", marked)).split("\n")
    rows = [line.strip().split("\t") for line in lines if "\t" in line]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        return {key.strip(): cell.strip() for key, cell in zip(*rows, strict=True)}
    parts = (part for line in lines for part in _NEXT_PAIR.split(line))
    pairs = (re.split(r"[\t:=]", part.strip(), maxsplit=1) for part in parts)
    return {pair[0].strip(): pair[1].strip() for pair in pairs if len(pair) == 2}
