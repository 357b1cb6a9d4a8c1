"""Lists of sites as registers, operators and planners write them."""

import gzip
import io
import math
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from quietcell.files.tables import Column
from quietcell.readers.grids import british_grid_m
from quietcell.readers.sites import read_sites
from quietcell_tracer import InputError
from tests.platform.readers import made_files as made
from tests.platform.readers.made_patterns import msi
from tests.platform.readers.seeded import seeded

USUAL = {"lon": "9.21", "lat": "48.49", "height": "30", "frequency": "800", "eirp_dbm": "50"}


@pytest.fixture
def read(tmp_path):
    def of(content, **options):
        path = tmp_path / "sites.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sites(path, **options)

    return of


def listed(header, *rows, without=""):
    """A table with semicolons: these columns, and the usual ones but for some."""
    rest = {key: cell for key, cell in USUAL.items() if key not in without.split()}
    lines = [[*header.split(";"), *rest], *([*row.split(";"), *rest.values()] for row in rows)]
    return made.as_csv(lines, ";")


def dms(angle, letters):
    minutes, seconds = divmod(round(abs(angle) * 3600, 2), 60)
    return [*divmod(int(minutes), 60), round(seconds, 2), letters[angle < 0]]


_HEIGHTS = {"Height": 1, "Antenna height (ft)": 0.3048, "Antennenhöhe in cm": 0.01, "RadCenter": 1}
_FREQUENCIES = {"freq": 1, "Fréquence [GHz]": 1e3, "TX_FREQ_KHZ": 1e-3, "FrequencyMHz": 1}
_POWERS = {
    "EIRP (dBm)": lambda dbm: dbm,
    "Max ERP in W": lambda dbm: 10 ** ((dbm - 32.15) / 10),
    "eirp_mw": lambda dbm: 10 ** (dbm / 10),
    "PIRE [dBW]": lambda dbm: dbm - 30,
    "Power": lambda dbm: f"{10 ** ((dbm - 62.15) / 10):.12f} kW ERP",
}
_POSITIONS = {
    "GPS Longitude;GPS Latitude": lambda lon, lat: [lon, lat],
    "Long.;Lat.": lambda lon, lat: [
        "{}°{}'{}\"{}".format(*dms(lon, "EW")),
        "{3} {0} {1} {2}".format(*dms(lat, "NS")),
    ],
    "LonDeg;Min;Sec;E/W;LatDeg;Min;Sec;N/S": lambda lon, lat: dms(lon, "EW") + dms(lat, "NS"),
    "Shape WKT;": lambda lon, lat: [f"POINT ({lon} {lat})", ""],
}
_SITES = st.tuples(
    st.integers(-179 * 3600, 179 * 3600).map(lambda seconds: (seconds + 0.5) / 3600),
    st.integers(-80 * 3600, 80 * 3600).map(lambda seconds: (seconds + 0.5) / 3600),
    st.integers(30, 999).map(lambda dm: dm / 10),
    st.integers(700, 26_000),
    st.integers(20, 75),
    st.lists(st.integers(0, 359), min_size=1, max_size=3),
)


def _german(rows):
    cells = [[str(c).replace(".", ",") if type(c) is float else c for c in row] for row in rows]
    return made.as_csv([["Stand: März"], [], *cells], ";").decode().encode("utf-16")


@seeded
@given(
    sites=st.lists(_SITES, min_size=1, max_size=4),
    names=st.tuples(
        *map(st.sampled_from, map(list, (_POSITIONS, _HEIGHTS, _FREQUENCIES, _POWERS)))
    ),
    mark=st.sampled_from(["/", "; ", ", ", " ", "|"]),
    save=st.sampled_from(
        [
            *(made.as_csv, made.as_xlsx, made.as_ods, made.as_xls, _german),
            lambda rows: gzip.compress(made.as_csv(rows, "\t")),
            lambda rows: made.as_zip({"read me.txt": "Hello", "a/b.csv": made.as_csv(rows)}),
        ]
    ),
    shuffle=st.booleans(),
)
def test_any_list_written_in_any_way_gives_the_same_sites(read, sites, names, mark, save, shuffle):
    position, height, frequency, power = names
    rows = [[*position.replace("Shape ", "").split(";"), height, frequency, power, "Azimuths"]]
    for lon, lat, height_m, mhz, dbm, azimuths in sites:
        sizes = [height_m / _HEIGHTS[height], mhz / _FREQUENCIES[frequency], _POWERS[power](dbm)]
        rows.append([*_POSITIONS[position](lon, lat), *sizes, mark.join(map(str, azimuths))])
    found = read(save([row[-3:] + row[:-3] for row in rows] if shuffle else rows)).sites
    keys = ("lon", "lat", "height_m", "frequency_mhz", "eirp_dbm", "azimuth_deg")
    wanted = [value for *rest, azimuths in sites for one in azimuths for value in (*rest, one)]
    assert [getattr(site, key) for site in found for key in keys] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("style", ["data", "schema", "lines", "table"])
def test_kml_and_kmz(read, style):
    header = ["name", "lon", "lat", "Height (ft)", "MHz", "ERP"]
    rows = [header, ["A & B", -9.215, 48.494, 100, 800, "100 W"]]
    kml, wanted = made.as_kml(rows, style), read(made.as_csv(rows)).sites
    assert (wanted[0].height_m, wanted[0].eirp_dbm) == (30.48, 52.15)
    assert read(kml).sites == read(made.as_zip({"doc.kml": kml, "a.png": "x"})).sites == wanted
    with pytest.raises(InputError, match="DOCTYPE"):
        read(b'<?xml version="1.0"?><!DOCTYPE kml [<!ENTITY a "b">]>' + kml)


@pytest.mark.parametrize(
    ("header", "cells", "lon", "lat"),
    [
        ("lon;lat", "9E1254;48N2942", 9.215, 48.495),
        ("lon;lat", "0091254W;482942S", -9.215, -48.495),
        ("lon;lat", "-0 30 00;48°29,7'", -0.5, 48.495),
        ("lon;lat", "9-12-54.0 W;48:29:42N", -9.215, 48.495),
        ("lon;lat", "9d12m54sE;48d29m42s", 9.215, 48.495),
        ("lon;lat", "9,215° W;48,495 N", -9.215, 48.495),
        ("Longitude (°W);Latitude (°N)", "9.215;48.495", -9.215, 48.495),
        ("Lon (°);Lon (');Lon (\");Lat (°);Lat (');Lat (\")", "-0;30;0;48;29;42", -0.5, 48.495),
        (
            "Länge Grad;Länge Minuten;Länge Richtung;Breite Grad;Breite Minuten",
            *("9;12,9;O;48;29,7", 9.215, 48.495),
        ),
        (
            "COR_NB_DG_LAT;COR_NB_MN_LAT;COR_NB_SC_LAT;COR_CD_NS_LAT;"
            "COR_NB_DG_LON;COR_NB_MN_LON;COR_NB_SC_LON;COR_CD_EW_LON",
            *("48;29;42;N;1;12;54;W", -1.215, 48.495),
        ),
        ("coordonnees", "48.495, 9.215", 9.215, 48.495),
        ("Position", "9°12'54\"E 48°29'42\"N", 9.215, 48.495),
        ("Easting;Northing;Longitude;Latitude", "515482;5371039;9.215;48.495", 9.215, 48.495),
    ],
)
def test_positions(read, header, cells, lon, lat):
    (site,) = read(listed(header, cells, without="lon lat")).sites
    assert (site.lon, site.lat) == pytest.approx((lon, lat), abs=1e-9)


@pytest.mark.parametrize(
    ("header", "epsg", "lon", "lat"),
    [
        ("Rechtswert;Hochwert", 25832, 9.2, 48.5),
        ("E;N", 2056, 7.44, 46.95),
        ("X_Lambert93;Y_Lambert93", 2154, 2.35, 48.85),
        ("x;y", 2263, -73.98, 40.75),
    ],
)
def test_a_national_grid_needs_its_system(read, header, epsg, lon, lat):
    x, y = Transformer.from_crs(4326, epsg, always_xy=True).transform(lon, lat)
    content = listed(header, f"{x:.2f};{y:.2f}", without="lon lat")
    (site,) = read(content, crs=f"EPSG:{epsg}").sites
    assert (site.lon, site.lat) == pytest.approx((lon, lat), abs=1e-6)
    with pytest.raises(InputError, match="--crs"):
        read(content)


def test_a_grid_that_is_swapped_or_british(read):
    with pytest.raises(InputError, match="look swapped: give --column x='Y'"):
        read(listed("X;Y", "5371039;515482", without="lon lat"), crs="EPSG:25832")
    assert british_grid_m("NN 166 712") == (216_600, 771_200)  # Ben Nevis
    (site,) = read(listed("NGR", "NN 16667 71283", without="lon lat")).sites
    assert (site.lon, site.lat) == pytest.approx((-5.0036, 56.7969), abs=3e-4)


def test_metres_on_a_roof_are_not_degrees(read):
    content = listed("X;Y", "-3,5;6,2", "11;-4,8", without="lon lat")
    with pytest.raises(InputError, match="look like metres"):
        read(content)
    assert [(s.lon, s.lat) for s in read(content, crs="local").sites] == [(-3.5, 6.2), (11, -4.8)]


@pytest.mark.parametrize(
    ("header", "cells", "columns", "key", "value"),
    [
        ("Height;Antenna height", "45;28", {}, "height_m", 28),
        ("height_m;Height above ground (ft)", "45;100", {}, "height_m", 30.48),
        ("Antenna height AMSL;Height", "412;28", {}, "height_m", 28),
        ("STUCT_HT;SITE_ELEV;TX_ANT_HT", "45;300;28", {}, "height_m", 28),
        ("Height", "100' 6\"", {}, "height_m", 30.6324),
        ("Top [feet]", "100", {"height_m": "Top [feet]"}, "height_m", 30.48),
        ("Top", "100", {"height_ft": "Top"}, "height_m", 30.48),
        ("Top", "100 ft", {"height_m": "Top"}, "height_m", 30.48),
        ("RECEIVE_FREQ;TRANSMIT_FREQ", "1750;1845", {}, "frequency_mhz", 1845),
        ("FREQUENCY", "1845000000", {}, "frequency_mhz", 1845),
        ("frequency_mhz;frequency_ghz", ";3.5", {}, "frequency_mhz", 3500),
        ("Frequency;Frequency unit", "3.5;GHz", {}, "frequency_mhz", 3500),
        ("EIRP;EIRP_UNIT", "100;W", {}, "eirp_dbm", 50),
        ("P ERP (W)", "100", {"eirp_dbm": "P ERP (W)"}, "eirp_dbm", 52.15),
        ("P (dBm EIRP)", "50", {"erp_w": "P (dBm EIRP)"}, "eirp_dbm", 50),
        ("E.I.R.P.", "100 mW", {}, "eirp_dbm", 20),
        ("Tx power (W);Antenna gain (dBd)", "10;15", {}, "eirp_dbm", 57.15),
        ("Tx power (W);ERP (W)", "10;100", {}, "eirp_dbm", 52.15),
        ("Azimuth beamwidth;TX_ANT_AZIM", "65;120", {}, "azimuth_deg", 120),
        ("Direction", "downlink", {}, "azimuth_deg", 0),
        ("Electrical tilt;Mech. tilt", "6;2", {}, "tilt_deg", 2),
        ("TX_ANT_ELEV_ANGLE", "-4", {}, "tilt_deg", 4),
        ("Tilt", "-4", {"uptilt_deg": "Tilt"}, "tilt_deg", 4),
    ],
)
def test_a_column_is_chosen_by_name_unit_and_values(read, header, cells, columns, key, value):
    without = key if key == "eirp_dbm" else key.partition("_")[0]
    (site,) = read(listed(header, cells, without=without), columns=columns).sites
    assert getattr(site, key) == pytest.approx(value)


@pytest.mark.parametrize(
    ("header", "cells", "without", "cause"),
    [
        ("Old antenna height;New antenna height", "20;30", "height", "both .* may be the height"),
        ("Height ASL (m);Tower height", "412;40", "height", "gives no height"),
        ("Height (m)", "100 ft", "height", "contradicts"),
        ("Frequency", "3.5", "frequency", "Is its unit right"),
        ("lon;lat", "9°12'54\" O;48.5", "lon lat", "is not an angle"),
        ("lon;lat", "9.215-;48.5", "lon lat", "is not an angle"),
        ("lon;lat", "48 29 42 N;9 12 54 E", "lon lat", "is not an angle"),
        ("lon;lat;A min;B min", "9;48;12;29", "lon lat", "only whole degrees"),
        ("Azimuth;Tilt", "0/120/240;2/4", "", "lists 2 values for 3 sectors"),
        ("Azimuth;Frequency", "0/180;800/1800", "frequency", "give each band a row"),
        ("Azimuth;lon;lat", "300,60;9,21;48,49", "lon lat", "one azimuth or two"),
    ],
)
def test_what_is_in_doubt_is_refused(read, header, cells, without, cause):
    with pytest.raises(InputError, match=cause):
        read(listed(header, cells, without=without))


@pytest.mark.parametrize(
    ("cells", "aims"),
    [
        (["60,180;4,5"], [(60, 4.5), (180, 4.5)]),
        (["60,180;2,6", "0,120,240;1,2,3"], [(60, 2), (180, 6), (0, 1), (120, 2), (240, 3)]),
        (["60,5;2,6", "123,47;0"], [(60.5, 2.6), (123.47, 0)]),
        (["60,180;2", "10,500;2"], [(60.18, 2), (10.5, 2)]),
        (["0-120-240;2-4-6"], [(0, 2), (120, 4), (240, 6)]),
        (["10,5°/190°;2,5/-1"], [(10.5, 2.5), (190, -1)]),
        (["omni;0..6"], [(0, 0)]),
    ],
)
def test_sectors_in_one_cell_of_a_table_with_decimal_commas(read, cells, aims):
    rows = (f"{row};9,21;48,49" for row in cells)
    sites = read(listed("Azimut;Tilt;lon;lat", *rows, without="lon lat")).sites
    assert [(site.azimuth_deg, site.tilt_deg) for site in sites] == aims


def register(**cells):
    rows = [["name", *USUAL], *([f"S{n}", *USUAL.values()] for n in range(30))]
    for key, cell in cells.items():
        rows[7][rows[0].index(key)] = cell
    return rows


@pytest.mark.parametrize(
    "cells",
    [
        *({"height": cell} for cell in ("planned", "", "-9999", "0")),
        *({"eirp_dbm": cell} for cell in ("tbd", "n/a", "900")),
        *({"lat": "484.9"}, {"lon": ""}, {"lon": "0", "lat": "0"}, {"frequency": "?"}),
        {"lon": "48.49", "lat": "9.21"},
    ],
    ids=str,
)
def test_one_bad_row_is_named_and_refuses_only_a_strict_reading(read, cells):
    rows, maps = register(**cells), [(9.2, 48.4, 9.3, 48.5)]
    found = read(made.as_csv(rows), known_maps=maps)
    assert len(found.sites) == found.reading.rows == 29 and found.reading.left_out[0].rows == (8,)
    with pytest.raises(InputError, match="line 8"):
        read(made.as_csv(rows), known_maps=maps, strict=True)
    with pytest.raises(InputError, match="4 of 33 rows are bad"):
        read(made.as_csv(rows + [rows[7]] * 3), known_maps=maps)


def test_totals_and_remarks_are_no_sites_but_a_site_may_be_named_total(read):
    rows = [*register(name="Total"), ["Total", "", "", 900, "", ""], ["Source: the register"]]
    found = read(made.as_csv(rows), strict=True)
    assert len(found.sites) == 30
    assert [one.reason for one in found.reading.left_out] == ["a row of totals", "a remark"]


def test_a_second_table_is_named_and_refuses_a_strict_reading(read):
    both = made.as_zip(dict.fromkeys(("a.csv", "b.csv"), made.as_csv(register())))
    assert "Only 'a.csv' is read, though 'b.csv'" in read(both).reading.warnings[0]
    with pytest.raises(InputError, match="another such table"):
        read(both, strict=True)


def test_the_reading_gives_column_unit_and_range(read):
    content = listed("Height (ft);Owner", "100;x", "50;y", without="height")
    lines = read(content).reading.lines()
    assert "  height_m       'Height (ft)' in ft, 15.24 to 30.48 m" in lines
    assert lines[-1] == "Columns not used: 'Owner'."


def test_what_is_unlikely_in_the_world_is_warned_of(read):
    content = listed("Height;Tilt", "410;-4", without="height")
    far, sky, sea = read(content, known_maps=[(24.9, 60.1, 25, 60.2)]).reading.warnings
    assert "far from every imported map" in far and "uptilt_deg='Tilt'" in sky and "sea" in sea


def test_the_column_that_names_patterns_is_used_whatever_their_ending(read, tmp_path):
    (tmp_path / "K742.xyz").write_text(msi())
    for cell in ("K742.xyz", "k742"):
        (site,) = read(listed("Antenna;Antenna model", f"A1;{cell}")).sites
        assert site.element.name == "Lopsided"
    with pytest.raises(InputError, match="has no pattern file"):
        read(listed("Antenna", "A1"), strict=True)
    with pytest.raises(InputError, match="must lie beside the list"):
        read(listed("Antenna", str(tmp_path / "K742.xyz")), confined=True)


def test_further_columns_and_ranges_of_tilt_follow_their_sectors(read):
    extra = [Column("operator", numeric=False), Column("tilt_max_deg", required=False, unit="°")]
    found = read(listed("Operator;Azimuth;Tilt", "A;0/180;-2 to 6"), extra=extra)
    assert found.extra["operator"] == ("A", "A") and math.isnan(found.extra["tilt_max_deg"][1])
    assert found.tilt_ranges_deg == ((-2, 6), (-2, 6))


def test_a_small_workbook_that_repeats_a_cell_without_end_is_refused(read):
    archive = zipfile.ZipFile(io.BytesIO(made.as_ods([[1]])))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["content.xml"] = (
        parts["content.xml"]
        .replace("<table:table-row", '<table:table-row table:number-rows-repeated="90000"')
        .replace("<table:table-cell", '<table:table-cell table:number-columns-repeated="1000"')
    )
    with pytest.raises(InputError, match=r"limit|not a workbook"):
        read(made.as_zip(parts))
