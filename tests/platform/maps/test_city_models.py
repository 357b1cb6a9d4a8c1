import gzip
import json
import random
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from lxml import etree

from quietcell.maps import read_map
from quietcell.maps.models import json_stream
from quietcell_tracer import InputError
from tests.platform.maps.made_maps import ORIGIN_M, Town, at, covers, over, reasons
from tests.platform.maps.made_models import building, citygml, cityjson, house, triangulated
from tests.shared_data import shared_file

GABLED = building("a", {"1": house(0, 0, eaves=8), "2": house(0, 0, ridge=10)}, function="1000")
WINGS = [
    building("b1", {"2": house(40, 0, eaves=30)}),
    building("b2", {"2": house(60, 0, foot=111)}),
]
TOWN = [GABLED, building("b", {"1": house(40, 0, width=40, eaves=30)}, WINGS)]
ENCODINGS = {
    "json": cityjson,
    "unlabelled": lambda town: cityjson(town, labelled=False),
    "sequence": lambda town: cityjson(town, sequence=True),
    **{f"gml{v}": lambda town, v=v: citygml(town, version=v) for v in (1, 2, 3)},
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "model").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_map(tmp_path / "model", **options)

    return read


def surface_m(city, x, y):
    [solid] = city.near(at(x, y)).solids
    return solid.for_tracer().surface_m(*at(x, y).coords[0]).item()


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_every_encoding_gives_the_same_town_to_the_centimetre(read, encode):
    city = read(encode(TOWN))
    assert [(s.osm_id, s.building_id, s.height_m, s.foot_m) for s in city.solids] == [
        ("feature/a", "feature/a", 10, 110),
        ("feature/b", "feature/b", 30, 110),
        ("feature/b", "feature/b", 7, 110),
    ]
    gabled = city.solids[0]
    assert (
        gabled.footprint.hausdorff_distance(shapely.box(*ORIGIN_M, *at(20, 10).coords[0])) < 0.002
    )
    assert gabled.roof.ridges.hausdorff_distance(shapely.LineString([at(0, 5), at(20, 5)])) < 0.002
    assert [surface_m(city, 3, y) for y in (1, 5, 7.5)] == pytest.approx([6.8, 10, 8], abs=0.005)
    assert (gabled.use, city.skipped, city.estimated_height_share) == ("residential", (), 0)
    assert "2 at LoD 2." in " ".join(city.notes)


def test_a_level_of_detail_can_be_chosen(read):
    city = read(cityjson(TOWN), lod="1")
    assert [(s.height_m, s.roof) for s in city.solids] == [(8, None), (30, None)]
    assert set(reasons(city.skipped)) == {"feature/b1", "feature/b2"}
    with pytest.raises(InputError, match="--lod is a level"):
        read(cityjson(TOWN), lod="fine")


def test_triangles_in_any_order_and_sense_give_the_same_roof(read):
    rng = random.Random(1)
    for _ in range(5):
        eaves, rise, depth = rng.uniform(3, 20), rng.uniform(1, 8), rng.uniform(6, 20)
        faces = triangulated(house(0, 0, depth=depth, eaves=eaves, ridge=eaves + rise))
        faces = [(k, ring[:: rng.choice((1, -1))]) for k, ring in rng.sample(faces, len(faces))]
        city = read(cityjson([building("a", {"2.2": faces})], labelled=False))
        assert len(city.solids) == 1
        assert surface_m(city, 4, depth / 4) == pytest.approx(eaves + rise / 2, abs=0.01)


def test_steps_overhangs_and_bridges(read):
    stepped = house(0, 0, eaves=20) + house(20, 0)
    eaves = [s for s in house(0, 30) if s[0] != "RoofSurface"] + house(-1, 29, width=22, depth=12)[
        -1:
    ]
    bridge = building("up", {"2": house(20, 60, foot=118, eaves=4, floor="OuterCeilingSurface")})
    parts = [building("down", {"2": house(0, 60, eaves=12)}), bridge]
    town = [building("s", {"2": stepped}), building("e", {"2": eaves}), building("b", {}, parts)]
    for labelled in (True, False):
        city = read(cityjson(town, labelled=labelled))
        places = [(5, 5), (25, 5), (5, 35), (-0.5, 35), (25, 65)]
        assert [over(city, *p) for p in places] == [[(0, 20)], [(0, 6)], [(0, 6)], [], [(8, 12)]]


def moved_to(crs, *, north_first=False, z_unit_m=1.0):
    transform = pyproj.Transformer.from_crs(32632, crs, always_xy=True).transform

    def move(ring):
        plan = transform(ring[:, 0], ring[:, 1])
        return np.column_stack([*plan[:: -1 if north_first else 1], ring[:, 2] / z_unit_m])

    return move


@pytest.mark.parametrize(
    ("crs", "move"),
    [
        ("urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH", moved_to(25832)),
        ("urn:ogc:def:crs,crs:EPSG:6.12:25832,crs:EPSG:6.12:5783", moved_to(25832)),
        ("EPSG:25832", lambda ring: moved_to(25832)(ring) + np.array([32e6, 0, 0])),
        ("urn:ogc:def:crs:EPSG::31467", moved_to(31467, north_first=True)),
        ("urn:ogc:def:crs:EPSG::31467", moved_to(31467)),
        ("http://www.opengis.net/def/crs/EPSG/0/4979", moved_to(4326, north_first=True)),
        ("EPSG:4326", moved_to(4326)),
        ("EPSG:32632+8228", moved_to(32632, z_unit_m=0.3048)),
    ],
)
def test_systems_and_the_order_of_their_axes(read, crs, move):
    city = read(citygml([GABLED], crs=crs, move=move))
    assert over(city, 0.1, 0.1) == over(city, 19.9, 9.9) == [(0, 10)]


@pytest.mark.parametrize("encode", [cityjson, citygml])
def test_a_missing_or_wrong_system_is_asked_for(read, encode):
    with pytest.raises(InputError, match=r"does not state.*--crs"):
        read(encode(TOWN, crs=None))
    with pytest.raises(InputError, match="do not fit"):
        read(encode(TOWN), crs="EPSG:4326")
    assert read(encode(TOWN, crs=None), crs="EPSG:32632").building_count == 2


def test_what_is_not_imported_is_listed(read):
    document = json.loads(
        cityjson([*TOWN, building("empty"), building("bad", {"1": house(0, 50)})])
    )
    objects = document["CityObjects"]
    objects["bad"]["geometry"][0]["boundaries"][0][0][0][0] = 10**6
    objects["road"] = {"type": "Road"}
    objects["stack"] = {"type": "BuildingInstallation", "parents": ["a"]}
    ground = {"type": "CompositeSurface", "lod": "1", "boundaries": [[[0, 1, 2]]]}
    objects["tin"] = {"type": "TINRelief", "geometry": [ground]}
    city = read(json.dumps(document))
    assert set(reasons(city.skipped)) == {f"feature/{n}" for n in ("empty", "bad", "road", "stack")}
    assert city.building_count == 2
    assert city.ground_m(*at(15, 8).coords[0]) == pytest.approx(110)


def test_links_between_members_are_followed_or_listed(read):
    def linking(name, link):
        inner = f'<b:Building gml:id="{name}">{link}</b:Building>'
        return f"<cityObjectMember>{inner}</cityObjectMember>"

    loose = citygml([WINGS[0]]).replace("b:Building ", "b:BuildingPart ")
    loose = loose.replace("</b:Building>", "</b:BuildingPart>")
    more = linking("c", '<b:consistsOfBuildingPart xlink:href="#b1"/>')
    more += linking("d", '<b:lod2Solid xlink:href="#nowhere"/>')
    more += loose[loose.index("<cityObjectMember>") :].removesuffix("</CityModel>")
    city = read(citygml([GABLED], more=more))
    assert [(s.osm_id, s.height_m) for s in city.solids] == [("feature/a", 10), ("feature/c", 30)]
    assert "links to geometry" in reasons(city.skipped)["feature/d"]


def test_a_footprint_takes_its_measured_height(read):
    city = read(cityjson([building("a", {"0": house(0, 0)[:1]}, measuredHeight=14), TOWN[1]]))
    assert (over(city, 5, 5), over(city, 45, 5)) == ([(0, 14)], [(0, 30)])


def test_a_foot_far_below_its_neighbours_is_raised(read):
    town = [building(f"h{i}", {"1": house(30 * i, 0)}) for i in range(5)]
    city = read(cityjson([*town, building("x", {"1": house(0, 30, foot=-90, eaves=209)})]))
    assert (over(city, 5, 35), list(reasons(city.repaired))) == ([(0, 9)], ["feature/x"])


def test_packed_tiles_and_tiny_chunks(read, tmp_path, monkeypatch):
    whole = read(cityjson(TOWN)).solids
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        archive.writestr("1.gml", citygml(TOWN[:1]))
        archive.writestr("2.gml.gz", gzip.compress(citygml(TOWN).encode()))
    assert read_map(tmp_path / "tiles.zip").solids == whole
    for size in (1, 7):
        monkeypatch.setattr(json_stream, "CHUNK_CHARACTERS", size)
        assert read(cityjson(TOWN).encode("utf-16")).solids == whole


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_a_cut_off_model_is_refused(read, encode):
    text = encode(TOWN)
    for end in (len(text) // 3, len(text) - 60):
        with pytest.raises(InputError, match="cut off"):
            read(text[:end])


def test_a_document_type_is_refused(read):
    with pytest.raises(InputError, match="document type"):
        read('<!DOCTYPE CityModel [<!ENTITY a "b">]>' + citygml(TOWN))


def test_an_extract_gives_a_model_its_streets_and_schools(read, tmp_path):
    town = Town()
    town.box(0, 0, 21, "building=school|height=50|addr:street=Hill Road|addr:housenumber=3", 11)
    town.box(0, 40, 10, "building=yes")
    town.way([(-20, -10), (90, -10)], "highway=residential|name=Hill Road")
    town.way([(5000, 0), (5000, 90)], "highway=residential")
    town.box(25, 20, 10, "natural=water")
    city = read(cityjson(TOWN[:1]), streets=town.write(tmp_path / "town.osm"))
    assert [(s.height_m, s.address) for s in city.solids] == [(10, "Hill Road 3")]
    assert [street.name for street in city.streets] == ["Hill Road"]
    assert covers(city.water, 30, 25) and covers(city.sensitive_places, 5, 5)
    assert "OpenStreetMap" in city.credit


def test_two_buildings_with_one_id_are_both_kept(read):
    city = read(citygml([GABLED, building("a", {"1": house(50, 0)}), GABLED]))
    assert [solid.building_id for solid in city.solids] == ["feature/a", "feature/a~2"]


def test_viikki_agrees_with_the_levels_that_its_surveyors_state():
    path = shared_file("ground/models/viikki.gml")
    city = read_map(path)
    for element in etree.parse(path).iter("{*}Building"):
        solids = city.solids_of("feature/" + element.get("{http://www.opengis.net/gml}id"))
        low, high = (element.findtext(f".//{{*}}{end}Corner").split() for end in ("lower", "upper"))
        assert solids[0].foot_m == pytest.approx(float(low[2]), abs=0.01)
        top_m = max(solid.height_m for solid in solids)
        assert top_m == pytest.approx(float(high[2]) - float(low[2]), abs=0.3)
