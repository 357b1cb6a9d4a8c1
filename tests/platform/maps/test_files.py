import bz2
import contextlib
import gzip
import json
import lzma
import random
import zipfile

import osmium
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quietcell.maps import read_map, reading
from quietcell_tracer import InputError
from tests.platform.maps.made_maps import over, reasons, small_town

TOWN = small_town()
XML = TOWN.xml().encode()


def as_json(elements, **more):
    return json.dumps({"elements": elements, **more}, ensure_ascii=False).encode()


def recursed():
    """``out body; >; out skel;`` lists the tagged elements, then all again without tags."""
    bare = [{key: e[key] for key in e if key != "tags"} for e in TOWN.elements]
    return [element for element in TOWN.elements if "tags" in element] + bare


FORMS = {
    "gzip": gzip.compress(XML),
    "bzip2": bz2.compress(XML),
    "xz": lzma.compress(XML),
    "shuffled": TOWN.xml(random.Random(1).sample(TOWN.elements, len(TOWN.elements))).encode(),
    "byte-order mark": TOWN.xml().encode("utf-8-sig"),
    "leading blank line": b"\n" + XML,
    "UTF-16 declared as UTF-8": TOWN.xml().encode("utf-16"),
    "Windows-1252 declared as UTF-8": TOWN.xml().encode("cp1252"),
    "Latin-1": TOWN.xml().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "Overpass XML, recursed": TOWN.xml(recursed()).encode(),
    "Overpass XML, out geom": TOWN.xml(TOWN.with_geometry()).encode(),
    "Overpass JSON": as_json(TOWN.elements),
    "Overpass JSON, recursed": as_json(recursed()),
    "Overpass JSON, out geom": as_json(TOWN.with_geometry()),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("maps")


@pytest.fixture(scope="module")
def clean(folder):
    return TOWN.read(folder)


@pytest.fixture(scope="module")
def pbf(folder):
    with osmium.SimpleWriter(folder / "town.osm.pbf") as writer:
        for item in osmium.FileProcessor(TOWN.write(folder / "town.osm")):
            writer.add(item)
    return (folder / "town.osm.pbf").read_bytes()


def read(folder, data, **options):
    (folder / "export").write_bytes(data)
    return read_map(folder / "export", **options)


def test_the_clean_file(clean):
    assert (clean.epsg, clean.building_count, clean.solids[0].name) == (32632, 3, "Café Süd")
    assert (over(clean, 45, 5), over(clean, 55, 15)) == ([(0, 15)], [])
    assert not clean.skipped + clean.repaired + clean.notes


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_city(folder, clean, form):
    city = read(folder, FORMS[form])
    assert city == clean
    assert city.digest == clean.digest


def test_pbf_and_zip_give_the_same_city(folder, clean, pbf):
    with zipfile.ZipFile(folder / "town.zip", "w") as archive:
        archive.writestr("export/town.osm", XML)
    assert read(folder, pbf) == read_map(folder / "town.zip") == clean


def test_names_in_an_unknown_code_page_are_not_lost_silently(folder):
    city = read(folder, TOWN.xml().replace("Café Süd", "Школа 5").encode("cp1251"))
    assert city.solids[0].name == "????? 5" and "not UTF-8" in city.notes[0]


def test_the_digest_sees_a_changed_height(folder, clean):
    assert read(folder, XML.replace(b'v="12"', b'v="12.1"')).digest != clean.digest


def test_a_file_saved_by_josm(folder):
    town = small_town()
    town.elements[4]["action"] = "delete"
    new = town.box(100, 0, 20, "building=yes|height=7")
    for element in town.elements[-5:]:
        element |= {"id": -element["id"], "action": "modify"}
    town.elements[-1]["nodes"] = [-ref for ref in town.elements[-1]["nodes"]]
    city = town.read(folder)
    assert (over(city, 10, 10), over(city, 110, 10)) == ([], [(0, 7)])
    assert city.solids_of(f"way/-{new}") and not city.skipped


def test_the_newest_version_counts(folder):
    newer = TOWN.elements[4] | {"version": 2, "tags": {"building": "yes", "height": "30"}}
    assert over(read(folder, TOWN.xml([newer, *TOWN.elements]).encode()), 10, 10) == [(0, 30)]
    gone = {"type": "way", "id": 5, "version": 3, "visible": "false"}
    assert over(read(folder, TOWN.xml([gone, newer, *TOWN.elements]).encode()), 10, 10) == []


def test_geometry_that_overpass_clipped_is_listed(folder):
    elements = TOWN.with_geometry()
    next(element for element in elements if element["id"] == 5)["geometry"][2] = None
    assert "1 of its 5 nodes" in reasons(read(folder, as_json(elements)).skipped)["way/5"]


@pytest.mark.parametrize("share", [0.2, 0.6, 0.99])
@pytest.mark.parametrize("form", ["gzip", "bzip2", "xz", "shuffled", "Overpass JSON", "pbf"])
def test_a_cut_off_file_is_refused(folder, pbf, form, share):
    data = FORMS.get(form, pbf)
    with pytest.raises(InputError, match=r"export: .*cut off"):
        read(folder, data[: int(share * len(data))])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"lon,lat\n1,2\n", "not a map"),
        (b"<osm/>", "no buildings"),
        (b"<!DOCTYPE html><html></html>", "type 'html'"),
        (b"<osmChange/>", "root is <osmChange>"),
        (b'<osm>\n<node id="x"/></osm>', "line 2"),
        (b'{"elements": [{"type": "Way"}]}', "unknown type 'Way'"),
        (b'{"name": "x"}', "neither GeoJSON"),
        (XML.replace(b"</osm>", b"<remark>runtime error</remark></osm>"), "partial.*runtime"),
        (as_json(TOWN.elements, remark="runtime error"), "partial.*runtime"),
    ],
    ids=range(10),
)
def test_what_is_not_a_whole_map_is_refused(folder, data, message):
    with pytest.raises(InputError, match=message):
        read(folder, data)


def test_a_missing_file_and_a_folder(folder):
    with pytest.raises(InputError, match=r"nothing\.osm: no such file"):
        read_map(folder / "nothing.osm")
    with pytest.raises(InputError, match="folder"):
        read_map(folder)


def test_the_size_limit_holds_after_unpacking(folder, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", len(XML) - 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(folder, FORMS["gzip"])


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(["shuffled", "Overpass XML, out geom", "Overpass JSON, out geom"]),
    st.integers(0, 3000),
    st.integers(0, 12),
    st.sampled_from([b"", b"9" * 25, b"-", b"e99", b"null", b'"', b"\xff", b"[]", b"nan"]),
)
def test_a_damaged_file_gives_a_city_or_one_message(folder, form, start, length, patch):
    data = FORMS[form]
    with contextlib.suppress(InputError):
        city = read(folder, data[:start] + patch + data[start + length :])
        assert all(solid.footprint.is_valid for solid in city.solids)
