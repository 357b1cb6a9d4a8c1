"""Layouts in which a column's name alone does not say what it holds."""

import json

import pytest

from quietcell_tracer import InputError
from tests.platform.readers import made_files as made
from tests.platform.readers.made_patterns import msi
from tests.platform.readers.test_registers import listed, register
from tests.platform.readers.test_registers import read as read


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Lat;Min;Sec;N/S;Lon;Min;Sec;E/W", "48;29;42;S;9;12;54;W"),
        ("Lat D;M;S;Dir;Lon D;M;S;Dir", "48;29;42;S;9;12;54;W"),
        ("NS;Lat deg;Lat min;EW;Lon deg;Lon min", "S;48;29.7;W;9;12.9"),
        ("Lat;Lat sign;Lon;Lon sign", "48.495;South;9.215;West"),
        ("Latitude;N/S;Longitude;E/O", "48.495;S;9.215;O"),
        ("Lat (DMS);Lon (DMS)", "-482942;-0091254"),
        ("Lat (DD.MMSS);Lon (DD.MMSS)", "-48.2942;-9.1254"),
        ("LATDD;LATMM;LATSS;LONDD;LONMM;LONSS", "-48;29;42;-9;12;54"),
        ("Y_deg;Y_min;Y_sec;X_deg;X_min;X_sec", "-48;29;42;-9;12;54"),
        ("Latitude (N/S);Longitude (E/W)", "48.495 S;9.215 W"),
        ("Lat;Lon", "48.29.42S;9°12'54''.0W"),
        ("gpslat;gpslon", "4829.7S;00912.9W"),
        ("Lat;Lon", "48 deg 29 min 42 sec S;9 deg 12 min 54 sec W"),
    ],
)
def test_the_south_and_the_west_are_not_lost(read, header, cells):
    (site,) = read(listed(header, cells, without="lon lat")).sites
    assert (site.lon, site.lat) == pytest.approx((-9.215, -48.495), abs=1e-9)


def test_the_side_that_a_sector_faces_is_no_hemisphere(read):
    (site,) = read(listed("Lat;Sector;Lon", "48.5;S;9.2", without="lon lat")).sites
    assert site.lat == 48.5


@pytest.mark.parametrize(
    ("header", "cells", "height_m"),
    [
        *(
            (f"Height;{name}", "45;28", 28)
            for name in ("Panel height", "Ant_Ht", "Hoogte antenne", "Height above ground level")
        ),
        ("Antenna height;Antenna height above ground", "2.6;28", 28),
        *((f"Antenna height;{name}", "100;ft", 30.48) for name in ("Unit", "Height UOM")),
        ("Height;Unit", "28;dBm", 28),
        *(
            (f"{name};Height", "428;28", 28)
            for name in ("Antenna height (m a.s.l.)", "Antennenhöhe ü. M.", "Antenna height masl")
        ),
        *((name, "100", 30.48) for name in ("Height (')", "AntHtFt", "HEIGHTFEET", "ft AGL")),
        ("Height (in)", "300", 7.62),
    ],
)
def test_heights(read, header, cells, height_m):
    assert read(listed(header, cells, without="height")).sites[0].height_m == height_m


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((h, "100") for h in ("W", "Power W per sector", "W EIRP", "W (max)", "PowerInWatts")),
        *((h, "100") for h in ("Watt per sector", "Leistung W je Sektor", "PeakW")),
        *((h, "100000") for h in ("mW total", "OutputmW", "EIRP mWatt", "MilliWatts")),
        ("Power in kilo-watts", "0.1"),
    ],
)
def test_watts_under_a_column_that_is_named_as_dbm(read, header, cell):
    found = read(listed(header, cell, without="eirp_dbm"), columns={"eirp_dbm": header})
    assert found.sites[0].eirp_dbm == 50


@pytest.mark.parametrize(
    ("header", "cells", "without", "cause"),
    [
        *((h, "20", "eirp_dbm", "part of the channel") for h in ("EIRP (dBm/MHz)", "RS_EIRP_dBm")),
        ("Lat;Lat sec;Lon;Lon sec", "48;42;9;54", "lon lat", "but no minutes"),
        ("X;Y", "0.4;-0.25", "lon lat", "look like metres"),
    ],
)
def test_refusals(read, header, cells, without, cause):
    with pytest.raises(InputError, match=cause):
        read(listed(header, cells, without=without))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Azimuth;Tilt", "[0, 120];{2,4}"),
        ("Azimuth;Tilt", "0/120;2 4"),
        ("Azimuth;Tilt", "0/120/-;2/4/-"),
        ("az2;az1;az3;Tilt 1;Tilt 2;Tilt 3", "120;0;;2;4;"),
        ("Heading;Elevation (°)", "0/120;-2/-4"),
        ("Main beam direction;Tilt", "(0/120);2_4"),
        ("Azimuth;Tilt", "0.0 120.0;2.0 4.0"),
        ("Sectors;Tilt", "0/120;2/4"),
    ],
)
def test_sectors(read, header, cells):
    sites = read(listed(header, cells)).sites
    assert [(site.azimuth_deg, site.tilt_deg) for site in sites] == [(0, 2), (120, 4)]


@pytest.mark.parametrize("cell", ["3", "10/12/25", "800/1800", "87/88/89"])
def test_counts_dates_bands_and_cell_identities_are_no_azimuths(read, cell):
    (site,) = read(listed("Sectors", cell)).sites
    assert site.element == "isotropic"


def test_a_grid_that_is_swapped_by_only_a_few_hundred_kilometres(read):
    swiss = listed("X;Y", "199000;601000", without="lon lat")
    with pytest.raises(InputError, match="look swapped"):
        read(swiss, crs="EPSG:21781")
    (site,) = read(swiss, crs="EPSG:21781", columns={"x": "Y", "y": "X"}).sites
    assert (site.lon, site.lat) == pytest.approx((7.452, 46.942), abs=1e-3)


def test_an_antenna_may_be_named_after_its_pattern(read, tmp_path):
    (tmp_path / "K742.msi").write_text(msi())
    (site,) = read(listed("Antenna name", "K742")).sites
    assert (site.name, site.element.name) == ("K742", "Lopsided")


@pytest.mark.parametrize("cell", ["p.msi", "C:\\Planning\\p.msi", "P", "SUB\\Q.DIA", "sub/q"])
def test_a_column_of_any_name_that_names_pattern_files(read, tmp_path, cell):
    (tmp_path / "sub").mkdir()
    for name in ("p.msi", "sub/q.dia"):
        (tmp_path / name).write_text(msi())
    assert read(listed("Antenna;Typ", f"1;{cell}")).sites[0].element.name == "Lopsided"


def test_doubts(read):
    def warning(content, **options):
        return " ".join(read(content, **options).reading.warnings)

    assert "not 'Pole height'" in warning(listed("Pole height", "12"))
    assert "'E-tilt' is not used" in warning(listed("E-tilt", "6"))
    assert "eirp_w='P'" in warning(listed("P", "80", without="eirp_dbm"), columns={"eirp_dbm": "P"})
    assert "check line 8" in warning(made.as_csv(register(lon="92.1")))


ROWS = [["lon", "lat", "Height (ft)", "MHz", "EIRP (W)"], [9.215, 48.495, 100, 800, 100]]
NAMED = [["name", *ROWS[0]], ["A", *ROWS[1]]]


def tagged(row, cell):
    return "".join(row.format("".join(map(cell.format, cells))) for cells in ROWS)


def placemark(body):
    point = "<Point><coordinates>9.215,48.495</coordinates></Point>"
    return f"<kml><Placemark>{body}{point}</Placemark></kml>"


FORMS = {
    "html": "<html><table>" + tagged("<tr>{}</tr>", "<td>{}</td>") + "</table></html>",
    "html with spans": "<table><tr><th rowspan=2>lon<th rowspan=2>lat<th colspan=3>Antenna"
    "<tr><th>height (ft)<th>frequency<th>EIRP (W)<tr><td>9.215<td>48.495<td>100<td>800<td>100"
    "</table>",
    "excel's xml": '<?xml version="1.0"?><Workbook><Worksheet><Table>'
    + tagged("<Row>{}</Row>", "<Cell><Data>{}</Data></Cell>")
    + "</Table></Worksheet></Workbook>",
    "two lines": "Latitude,,Longitude,,Height,MHz,EIRP\nDeg,Min,Deg,Min,ft,,W\n"
    "48,29.7,9,12.9,100,800,100",
    "records": json.dumps([dict(zip(*ROWS, strict=True))]),
    "zip with notes": made.as_zip({"a.csv": made.as_csv(ROWS), "meta.json": '{"a": 1}'}),
    "zipped kmz": made.as_zip({"a.kmz": made.as_zip({"doc.kml": made.as_kml(NAMED, "data")})}),
    "kml in a line": placemark("<description>Height: 100 ft, MHz: 800; EIRP: 100 W</description>"),
    "kml's shown names": placemark(
        "".join(
            f'<Data name="f{n}"><displayName>{name}</displayName><value>{value}</value></Data>'
            for n, (name, value) in enumerate(zip(*ROWS, strict=True))
        )
    ),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_containers(read, content):
    (site,) = read(content).sites
    found = (site.lon, site.lat, site.height_m, site.frequency_mhz, site.eirp_dbm)
    assert found == (9.215, 48.495, 30.48, 800, 50)


def test_a_web_table_that_is_cut_off_is_refused(read):
    with pytest.raises(InputError, match="cut off"):
        read(FORMS["html"][:-25])
