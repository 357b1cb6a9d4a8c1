"""``assess`` from files to the verdict, its PDF and KML, and the database."""

import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import pypdf
import pytest
import rasterio
from lxml import etree
from pyproj import Geod

import quietcell
from quietcell import InputError
from tests.platform.maps.made_maps import Town, at, lonlat
from tests.platform.readers.made_patterns import msi
from tests.shared_data import shared_file

ANTENNA = {"name": "A", "x": 0, "y": 0, "height_m": 20, "frequency_mhz": 800, "erp_w": 400}
FLAT = {"name": "Flat", "x": 0, "y": 50, "height_m": 20}
HOSTILE = '#panic("x") $a_b$ *c* \\ <b>&amp;]]> @r // Школа Σχολείο'


@pytest.fixture
def assess(tmp_path):
    """Assess rows, each of which changes the plain antenna or flat."""
    pattern = msi()
    (tmp_path / "panel.msi").write_bytes(
        pattern if isinstance(pattern, bytes) else pattern.encode()
    )

    def table(name, rows):
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
        return tmp_path / name

    def run(antennas=({},), places=({},), **options):
        options = {"crs": "local", "rule": "switzerland", "store": False} | options
        listed = table("site.csv", [ANTENNA | {"antenna": "isotropic"} | a for a in antennas])
        return quietcell.assess(
            listed, places=places and table("places.csv", [FLAT | p for p in places]), **options
        )

    return run


def decibels(value, reference):
    return 20 * math.log10(value / reference)


@pytest.mark.parametrize("site", ["GE_0002A", "TG_3150D"])
def test_the_operators_own_values(site):
    places = shared_file(f"installations/{site}_places.csv")
    antennas = places.with_name(f"{site}_antennas.csv")
    done = quietcell.assess(antennas, places=places, crs="local", store=False)
    rows = csv.DictReader(io.StringIO(places.read_text()))
    for place, row in zip(done.places, rows, strict=True):
        assert abs(decibels(place.e_v_per_m, float(row["operator_e_v_per_m"]))) < 0.01


def test_the_swiss_limit_perimeter_and_objection_distance(assess):
    bands = [{"erp_w": 1510}, {"erp_w": 2000, "frequency_mhz": 1800}]
    done = assess(bands, [{"attenuation_db": 5}, {"place_kind": "roof", "attenuation_db": 0}])
    assert done.limit_v_per_m == 5
    assert (done.perimeter_m, done.objection_distance_m) == pytest.approx(
        (124.42, 829.43), abs=0.01
    )
    flat, roof = done.places
    assert flat.e_v_per_m == pytest.approx(7 / 50 * math.sqrt(3510 / 10**0.5))
    assert flat.limit_ratio == pytest.approx((flat.e_v_per_m / 5) ** 2)
    icnirp = 49 / 50**2 / 1.375**2 * (1510 / 800 + 2000 / 1800)
    assert (roof.limit, roof.limit_ratio) == ("ICNIRP 1998", pytest.approx(icnirp))
    assert [line.antenna for line in flat.lines] == ["A (1)", "A (2)"]


@pytest.mark.parametrize(
    ("sub_arrays", "lock", "factor"), [(16, "yes", 0.2), (16, "no", 1), (4, "yes", 1)]
)
def test_only_a_locked_adaptive_antenna_is_reduced(assess, sub_arrays, lock, factor):
    done = assess([{"sub_arrays": sub_arrays, "power_lock": lock, "power_factor": 0.1}])
    assert done.places[0].e_v_per_m == pytest.approx(2.8 * math.sqrt(factor))
    assert "claims a power factor of 0.1" in done.warnings[0]


def test_a_buildings_type_lowers_the_field_but_not_the_check(assess):
    done = assess([{"frequency_mhz": 3500, "erp_w": 4000}], [{"building_type": "traditional"}])
    (place,) = done.places
    assert decibels(place.checked_e_v_per_m, place.e_v_per_m) == pytest.approx(15.72, abs=0.01)
    assert place.e_v_per_m < 6 and not done.complies


@pytest.mark.parametrize("method", ["sheet", "traced"])
@pytest.mark.parametrize("bands", [1, 3])
def test_each_remedy_passes_when_it_is_listed(assess, method, bands):
    panel = {"antenna": "panel.msi", "azimuth_deg": 0, "tilt_min_deg": 0, "tilt_max_deg": 8}
    antennas = [panel | {"name": f"N{n}", "erp_w": 2000} for n in range(bands)]
    antennas.append(panel | {"name": "S", "azimuth_deg": 180})
    places = [{"height_m": 10}, {"name": "South", "y": -90}]
    done = assess(antennas, places, method=method)
    (remedy,) = done.remedies
    assert (remedy.antenna, remedy.places, len(remedy.changes)) == ("N0", ("Flat",), bands)
    tilt = dict(
        zip(("tilt_min_deg", "tilt_max_deg"), remedy.changes[0].tilt_range_deg, strict=True)
    )
    for change, least in (({"erp_w": remedy.changes[0].erp_w}, 0.98), (tilt, 0.3)):
        again = assess([a | change for a in antennas[:-1]] + antennas[-1:], places, method=method)
        assert again.complies and again.places[0].limit_ratio > least
    lowered = [a | {"erp_w": (ANTENNA | a)["erp_w"] * done.passing_power_share} for a in antennas]
    assert assess(lowered, places, method=method).complies


PANEL = {"antenna": "panel.msi", "azimuth_deg": 0}
UP = {"positive_tilt": "up"}
ATTENUATION = {"attenuation_db": "Dämpfung"}


@pytest.mark.parametrize(
    ("written", "options"),
    [
        ({"tilt_deg": "1..3", "electrical_tilt_deg": "2-8"}, {}),
        ({"tilt_range_deg": "1 to 3", "Electrical tilt range (°)": "5±3"}, {}),
        ({"Mech. tilt from": 1, "Mech. tilt to": 3, "etilt_min": 2, "etilt_max": 8}, {}),
        ({"total_tilt_deg": "3..11"}, {}),
        ({"tilt_deg": "0..6", "electrical_tilt_deg": "2..12", "total_tilt_deg": "3..11"}, {}),
        ({"tilt_deg": "0..9", "electrical_tilt_deg": 2, "total_tilt_deg": "3..11"}, {}),
        ({"tilt_deg": -1, "electrical_tilt_min_deg": -10, "electrical_tilt_max_deg": -2}, UP),
        ({"tilt_deg": "-3 - -1", "electrical_tilt_deg": "−2 ÷ −8"}, UP),
        (
            {
                "Mechanischer Neigungswinkel (down tilt, in Grad von der Horizontalen)": "-1÷-3",
                "Elektrischer Neigungswinkel (down tilt, in Grad)": "-8 ÷ -2",
                "Gesamter Neigungswinkel (down tilt, in Grad von der Horizontalen)": "-11 ÷ -3",
            },
            UP,
        ),
        ({"Angle d'inclinaison total [down tilt, en ° par rapport à l'horizontale]": "-11÷-3"}, UP),
    ],
)
def test_each_way_to_write_a_range_of_tilts_gives_the_same_beams(assess, written, options):
    places = [{"height_m": height_m} for height_m in (1.5, 14, 20, 35)]
    done = assess([PANEL | written], places, **options)
    tilts_deg = [place.lines[0].critical_tilt_deg for place in done.places]
    assert (tilts_deg[0], tilts_deg[2]) == pytest.approx((11, 3))
    assert done.places[1].e_v_per_m == pytest.approx(140 / math.hypot(50, 6), rel=1e-3)
    assert not [warning for warning in done.warnings if "not used" in warning]


@pytest.mark.parametrize(
    "written",
    [
        {"azimuth_deg": "340..20"},
        {"azimuth_deg": "0±20"},
        {"azimuth_range_deg": "340-20"},
        {"azimuth_min_deg": -20, "azimuth_max_deg": 20},
    ],
)
def test_a_range_of_azimuths_may_cross_north(assess, written):
    done = assess([PANEL | written], [{"x": x_m} for x_m in (-50, 0, 50)])
    assert [place.lines[0].critical_azimuth_deg for place in done.places] == [340, 0, 20]


def test_tilts_that_lean_upwards_do_not_pass_quietly(assess):
    done = assess([PANEL | {"tilt_min_deg": -10, "tilt_max_deg": 0}])
    assert any("--positive-tilt up" in warning for warning in done.warnings)
    steered = PANEL | {"electrical_tilt_deg": "-10..2"}
    with pytest.raises(InputError, match="--positive-tilt up"):
        assess([steered])
    (antenna,) = assess([steered], positive_tilt="down").antennas
    assert antenna.emitter.electrical_tilt_deg == (-10, 2)


@pytest.mark.parametrize(
    ("bands", "limit_v_per_m"),
    [(["700-900"], 4), (["1800 - 2600"], 6), (["1400..2600 MHz"], 5), (["0700-0900", "3600"], 5)],
)
def test_a_range_of_bands_shares_one_power(assess, bands, limit_v_per_m):
    done = assess([{"frequency_mhz": band} for band in bands])
    assert done.limit_v_per_m == limit_v_per_m
    assert done.places[0].e_v_per_m == pytest.approx(2.8 * math.sqrt(len(bands)))


def test_another_installation_does_not_raise_the_limit(assess):
    own, other = {"erp_w": 1000}, {"name": "B", "frequency_mhz": 1800, "erp_w": 10}
    joined, apart = (assess([own, other | {"y": -away_m}]) for away_m in (83, 84))
    assert (joined.limit_v_per_m, joined.complies) == (5, True)
    assert (apart.limit_v_per_m, apart.complies) == (4, False)
    assert apart.perimeter_m == pytest.approx(2.63 * math.sqrt(1000))
    assert [line.limit_v_per_m for line in apart.places[0].lines] == [4]


def test_each_installation_is_held_to_the_limit_alone_and_all_to_the_ordinary_one(assess):
    masts = [{"erp_w": 600}, {"name": "B", "y": 100, "erp_w": 700}]
    done = assess(masts, [{}, {"y": 45}, {"place_kind": "street"}])
    middle, nearer, street = done.places
    assert done.complies and (middle.cause, nearer.cause) == ("B", "A")
    assert middle.e_v_per_m == middle.sheet_e_v_per_m == pytest.approx(7 / 50 * math.sqrt(700))
    assert street.e_v_per_m == pytest.approx(7 / 50 * math.sqrt(1300))
    (remedy,) = assess([masts[0], masts[1] | {"erp_w": 900}]).remedies
    assert [(change.antenna, change.erp_w) for change in remedy.changes] == [("B", 816)]


def test_an_adaptive_antennas_envelope_is_not_moved_by_an_electrical_tilt_of_zero(assess, tmp_path):
    turns_deg = [(angle + 180) % 360 - 180 for angle in range(360)]
    beams = [f"{n} {min(2 * max(abs(turn - 6) - 8, 0), 25)}" for n, turn in enumerate(turns_deg)]
    lines = ["GAIN 20 dBi", "HORIZONTAL 360", *(f"{n} 0" for n in range(360)), "VERTICAL 360"]
    (tmp_path / "beams.msi").write_text("\n".join([*lines, *beams]))
    antenna = {"antenna": "beams.msi", "azimuth_deg": 0, "electrical_tilt_deg": 0}
    adaptive, fixed = (assess([antenna | {"sub_arrays": n}], [{"height_m": 8}]) for n in (16, 0))
    assert adaptive.places[0].lines[0].vertical_loss_db == 0 and not adaptive.warnings
    assert fixed.places[0].lines[0].vertical_loss_db > 10
    assert "holds 6° of electrical tilt" in fixed.warnings[0]


def test_a_place_that_passes_may_still_lie_in_the_zone(assess):
    # 400 W ERP meet 38.9 V/m at 3.6 m, and with the ground's reflection at 5.8 m.
    done = assess(places=[{"name": f"At {y}", "y": y} for y in (5, 6)], rule="icnirp-1998")
    assert done.complies and done.warnings[0].endswith("takes in 'At 5'.")


FORM = """Zusatzblatt 2: Technische Angaben
Laufnummer n;1;2
Nr. der Antenne;Nord;Süd
Koordinaten (x/y/z);0,5/-1/20,5;(0,5 / -2 / 20,5)
Frequenzband (in MHz);700-900;1800-2600
Netzbetreiber;Eins;Zwei
Typenbezeichnung der Antenne;panel;panel
Anzahl Sub-Arrays;-;-
Niveau der Antenne über Höhenkote 0 (in m);20,5;20,5
ERPn: Sendeleistung (in W);400;1250
Hauptstrahlrichtung;;
Azimut (in Grad von N);10;170..190
Mechanischer Neigungswinkel (down tilt, in Grad von der Horizontalen);0;-2
Elektrischer Neigungswinkel (down tilt, in Grad);-8 ÷ -2;-6 ÷ 0
Gesamter Neigungswinkel (down tilt, in Grad von der Horizontalen);-8 ÷ -2;-8 ÷ -2
"""
FORM_OF_PLACES = """Nr. des OMEN im Situationsplan;2;\x1b[32m3\x1b[0m
Koordinaten (x/y/z);13/32/15,5;-4/-40/-1,5
Niveau des OMEN über Boden (in m);13;1,5
Bauweise der Gebäudehülle;Fenster;Eisenbeton
Gebäudedämpfung (in dB);0;
Gebäudedämpfung (als Faktor);1;31,6
"""


@pytest.mark.parametrize("sideways", [True, False])
def test_the_authoritys_form_with_a_column_or_a_row_for_each(assess, tmp_path, sideways):
    same = {"x": 0.5, "height_m": 20.5, "antenna": "panel.msi", "total_tilt_deg": "2..8"}
    north = same | {"name": "Nord", "y": -1, "frequency_mhz": 700, "azimuth_deg": 10}
    south = same | {"name": "Süd", "y": -2, "frequency_mhz": 1800, "azimuth_deg": "170..190"}
    below = {"name": "3", "x": -4, "y": -40, "height_m": -1.5, "attenuation_db": 15}
    places = [{"name": "2", "x": 13, "y": 32, "height_m": 15.5}, below]
    plain = assess([north, south | {"erp_w": 1250}], places)
    for name, text in (("BE_1_Antennen.csv", FORM), ("omen.csv", FORM_OF_PLACES)):
        rows = [line.split(";") for line in text.splitlines() if line.strip(";").count(";")]
        upright = "\n".join(map(";".join, zip(*rows, strict=True)))
        (tmp_path / name).write_text(text if sideways else upright, "utf-8")
    options = {"crs": "local", "rule": "switzerland", "positive_tilt": "up", "store": False}
    done = quietcell.assess(tmp_path / "BE_1_Antennen.csv", places=tmp_path / "omen.csv", **options)
    assert done.name == "BE_1" and done.places == plain.places
    assert [antenna.operator for antenna in done.antennas] == ["Eins", "Zwei"]


def test_a_bad_cell_of_a_form_is_named_by_its_column(tmp_path):
    (tmp_path / "a.csv").write_text("x,0,0\ny,0,1\nheight_m,9,9\nmhz,800,800\nerp_w,400,much")
    with pytest.raises(InputError, match=r"column 3: .*much"):
        quietcell.assess(tmp_path / "a.csv", places=tmp_path / "a.csv", crs="local")


def test_a_place_may_lie_below_the_sheets_level_or_above_the_antenna(assess):
    places = [{"height_m": -10, "y": 40}, {"height_m": 50, "y": 40}]
    assert [place.e_v_per_m for place in assess(places=places).places] == pytest.approx([2.8, 2.8])
    with pytest.raises(InputError, match="below the ground"):
        assess(places=places, method="traced")


def test_a_wall_gets_the_rules_own_attenuation(assess):
    walls = [{"wall_material": name} for name in ("Concrete", "brick", "window", "straw")]
    done = assess(places=[*walls, walls[0] | {"Dämpfung": 25}], place_columns=ATTENUATION)
    assert [place.attenuation_db for place in done.places] == [15, 5, 0, 0, 25]
    assert ["above 15 dB" in done.warnings[0], "'straw'" in done.warnings[1]] == [True, True]
    assert assess(places=walls[2:3], rule="brussels").places[0].attenuation_db == 4


def test_the_published_sheet_of_six_antennas(assess):
    rows = ((1000, 45.3, 15), (570, 45.4, 5.3), (1000, 45.3, 11.8), (2510, 45.3, 15))
    rows += ((1480, 45.4, 4.6), (1950, 45.3, 10.2))
    antennas = [{"y": 50 - d_m, "erp_w": erp_w / 10 ** (db / 10)} for erp_w, d_m, db in rows]
    assert assess(antennas).places[0].e_v_per_m == pytest.approx(4.99, abs=0.005)


def test_degrees_and_local_metres_agree_where_grid_north_is_far_from_true(assess):
    panel = {"antenna": "panel.msi", "azimuth_deg": 10}
    lon, lat, _ = Geod(ellps="WGS84").fwd(24.1, 62, 60, 50)
    east_m, north_m = 50 * math.sin(math.radians(60)), 25
    for method in ("sheet", "traced"):
        local = assess([panel], [{"x": east_m, "y": north_m}], method=method, origin=(24.1, 62))
        given = [panel | {"x": 24.1, "y": 62}], [{"x": lon, "y": lat}]
        (place,) = assess(*given, crs=None, method=method).places
        assert abs(decibels(place.e_v_per_m, local.places[0].e_v_per_m)) < 0.01
        assert (local.places[0].lon, local.places[0].lat) == pytest.approx((lon, lat), abs=1e-6)
        assert -0.1 < decibels(place.e_v_per_m, place.sheet_e_v_per_m) < 3


def test_tracing_finds_the_shadow_and_leaves_no_flat_at_zero(assess, tmp_path):
    block = '"POLYGON ((-30 40, 30 40, 30 60, -30 60, -30 40))",40'
    (tmp_path / "blocks.csv").write_text(f"wkt,height_m\n{block}\n")
    places = [{"y": 39.7}, {"y": 41}, {"y": 70, "height_m": 2}]
    window, room, behind = assess(
        places=places, map=tmp_path / "blocks.csv", method="traced"
    ).places
    assert 0 < decibels(window.e_v_per_m, window.sheet_e_v_per_m) < 3
    assert room.e_v_per_m == pytest.approx(window.e_v_per_m, rel=0.02)
    assert -40 < decibels(behind.e_v_per_m, behind.sheet_e_v_per_m) < -10


@pytest.fixture
def town(tmp_path):
    town = Town()
    town.box(-8, -8, 16, "building=yes|height=3")
    town.box(30, -13, 10, "building=yes|height=30|name=Tower", depth=31)
    town.box(-70, 30, 20, "building=school|amenity=school|height=9|name=Primary")
    return town.write(tmp_path / "town.osm")


@pytest.mark.parametrize("method", ["sheet", "traced"])
def test_the_map_gives_the_worst_flat_school_and_roof(assess, town, method):
    lon, lat = lonlat(0, 0)
    mast = [{"x": lon, "y": lat, "height_m": 31.5, "erp_w": 600}]
    done = assess(mast, None, crs=None, map=town, method=method)
    worst = done.places[0]
    assert (worst.name[:5], worst.kind, worst.complies) == ("Tower", "indoors", False)
    assert worst.height_m == 28.5
    assert worst.sheet_e_v_per_m == pytest.approx(7 * 600**0.5 / math.hypot(29.7, 3), rel=0.005)
    found = {(place.name.split()[0], place.kind) for place in done.places}
    assert found >= {("Primary", "indoors"), ("Tower", "roof"), ("Open", "street")}
    assert any("roof beneath the antennas" in note for note in done.notes)


def test_a_traced_pass_says_that_the_sheet_fails(assess, tmp_path):
    (tmp_path / "wall.csv").write_text(
        'wkt,height_m\n"POLYGON ((-60 20, 60 20, 60 30, -60 30, -60 20))",60'
    )
    done = assess([{"erp_w": 2000}], map=tmp_path / "wall.csv", method="traced")
    assert done.complies and "'Flat' gets 6.26 V/m" in done.warnings[0]


def test_the_rooms_beneath_the_antennas_need_a_roof(assess, tmp_path):
    (tmp_path / "hall.csv").write_text(
        'wkt,height_m\n"POLYGON ((-41 -41, 41 -41, 41 41, -41 41, -41 -41))",16.5'
    )
    done = assess(places=None, map=tmp_path / "hall.csv")
    (warning,) = (one for one in done.warnings if "top floor" in one)
    assert "28 V/m, against 4 V/m" in warning and "17 dB" in warning


def test_imported_sites_that_the_list_leaves_out_are_named(assess, database, town, tmp_path):
    quietcell.import_city(town, "town")
    rows = (("Same", 0, 800), ("Other band", 0, 1800), ("Near", 40, 800), ("Far", 90, 800))
    lines = ["{},{},{},20,{},50".format(name, *lonlat(0, y_m), mhz) for name, y_m, mhz in rows]
    (tmp_path / "all.csv").write_text("\n".join(["name,lon,lat,height_m,mhz,eirp_dbm", *lines]))
    quietcell.import_sites(tmp_path / "all.csv")
    mast, flat = (dict(zip("xy", lonlat(x_m, 0), strict=True)) for x_m in (0, 50))
    (warning,) = assess([mast], [flat], crs=None, map="town").warnings
    assert "not counted: 'Other band', 'Near'." in warning


def test_antennas_and_places_stand_on_the_terrain(assess, town, tmp_path):
    west_m, north_m = at(-500, 500).coords[0]
    shape = {"width": 100, "height": 100, "count": 1, "dtype": "float32", "crs": "EPSG:32632"}
    place = rasterio.Affine(10, 0, west_m, 0, -10, north_m)
    with rasterio.open(tmp_path / "slope.tif", "w", transform=place, **shape) as file:
        file.write(np.tile(100 + 2 * np.arange(100, dtype="float32"), (100, 1)), 1)
    city = quietcell.MapSource(path=town, terrain=(tmp_path / "slope.tif",)).read()
    mast, flat = (dict(zip("xy", lonlat(x_m, -40), strict=True)) for x_m in (0, 50))
    (place,) = assess([mast], [flat], crs=None, map=city).places
    assert place.lines[0].height_difference_m == pytest.approx(-10, abs=0.01)
    assert place.e_v_per_m == pytest.approx(140 / math.hypot(50, 10), rel=1e-3)


@pytest.mark.parametrize(
    ("antenna", "place", "options", "message"),
    [
        ({"tilt_min_deg": 6, "tilt_max_deg": 2}, {}, {}, "positive downwards"),
        ({"tilt_deg": 9, "tilt_min_deg": 0, "tilt_max_deg": 6}, {}, {}, "outside its licensed"),
        ({"antenna": "missing.msi"}, {}, {}, "missing.msi"),
        ({"power_lock": "perhaps"}, {}, {}, "yes or no"),
        ({}, {"attenuation_db": -3}, {}, "attenuation_db"),
        ({}, {"building_type": "igloo"}, {}, "traditional, efficient"),
        ({}, {"x": 2_600_000}, {}, "one system"),
        ({}, {}, {"pattern_cap_db": math.nan}, "--pattern-cap-db"),
        ({}, {}, {"map": "helsinki"}, "--origin"),
    ],
)
def test_bad_input_is_refused_with_its_cause(assess, antenna, place, options, message):
    with pytest.raises(InputError, match=message):
        assess([antenna], [place], **options)


def test_names_stay_text_in_the_pdf_and_the_kml(assess):
    named = {"name": HOSTILE, "operator": HOSTILE, "erp_w": 4000}
    done = assess([named], [{"name": HOSTILE}, {"name": "東京"}], name=HOSTILE, origin=(8, 47))
    pages = pypdf.PdfReader(io.BytesIO(quietcell.assessment_pdf(done))).pages
    printed = "".join("".join(page.extract_text().split()) for page in pages)
    assert printed.count("".join(HOSTILE.split())) >= 6
    assert "8.85V/m" in printed
    kml = etree.fromstring(quietcell.zones_kml(done).encode())
    assert {HOSTILE, "東京"} <= {name.text for name in kml.iter("{*}name")}
    assert not any("<" in about.text for about in kml.iter("{*}description"))
    ring = np.array([p.split(",") for p in kml.find(".//{*}coordinates").text.split()], float)
    ones = np.ones(len(ring))
    radii_m = Geod(ellps="WGS84").inv(8 * ones, 47 * ones, ring[:, 0], ring[:, 1])[2]
    assert radii_m == pytest.approx(1.6 * math.sqrt(30 * 1.64 * 4000) / 38.89, rel=0.01)


def test_an_assessment_is_stored_whole(assess, database, command, tmp_path):
    done = assess([{"erp_w": 4000}], store=True, origin=(8, 47))
    loaded = quietcell.load_assessment(done.assessment_id)
    assert loaded == replace(done, assessment_id=1)
    assert quietcell.sql("SELECT name, complies, ST_X(geom) FROM assessments").rows == [
        ("site", False, pytest.approx(8))
    ]
    assert quietcell.sql("SELECT name, e_v_per_m FROM assessed_places").rows == [
        ("Flat", done.places[0].e_v_per_m)
    ]
    assert "exceeds the limit" in command("assessments", 1, "--out", "again").stdout
    assert {path.name for path in (tmp_path / "again").iterdir()} == {"assessment.pdf", "zones.kml"}
    assert json.loads(command("assessments", "--delete", 1, "--json").stdout) == {"assessments": []}
    assert command("assessments", 1).returncode == 2


def test_a_failing_site_exits_with_0_and_needs_no_database(assess, command):
    assess([{"erp_w": 4000}])
    lists = ("site.csv", "--places", "places.csv", "--crs", "local")
    done = command("assess", *lists, "--rule", "switzerland", "--json")
    printed = json.loads(done.stdout)
    assert (done.returncode, printed["complies"], printed["limit_v_per_m"]) == (0, False, 4)
    assert printed["places"][0].keys() >= {"name", "e_v_per_m", "limit_ratio"}
    assert printed["perimeter_m"] and printed["objection_distance_m"]
    assert "not stored" in done.stderr
