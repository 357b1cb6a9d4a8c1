import contextlib
import gzip
import json
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from quietcell.readers.sites import SiteDefaults, read_sites
from quietcell_tracer import InputError
from tests.platform.readers.made_patterns import msi
from tests.platform.readers.seeded import damaged, edits, seeded
from tests.shared_data import shared_file

HELSINKI = (24.93, 60.16, 24.96, 60.18)
HEADER = ["name", "lon", "lat", "height_m", "frequency_mhz", "eirp_dbm", "azimuth_deg", "tilt_deg"]
ROWS = [["Töölö", 24.94, 60.17, 25.5, 3500, 60, 120, 4], ["B", 24.95, 60.171, 30, 800, 55, 0, 0]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
OPENCELLID = "LTE,244,91,4100,12345,,24.94,60.17,900,7,1,1282569574,1300175362,0\n"


@pytest.fixture
def read(tmp_path):
    def of(content, **options):
        path = tmp_path / "sites.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sites(path, **options)

    return of


def geojson(project=lambda *position: position, **members):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": project(*row[1:3])},
            "properties": dict(zip(HEADER[:1] + HEADER[3:], row[:1] + row[3:], strict=True)),
        }
        for row in ROWS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_every_format_gives_the_same_sites(read, tmp_path):
    sites = read(CSV).sites
    assert [[getattr(site, key) for key in HEADER] for site in sites] == ROWS
    book = openpyxl.Workbook()
    for row in [["Sites"], HEADER, *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_sites(tmp_path / "a.xlsx").sites == sites
    assert read(geojson()).sites == sites
    assert read(CSV.replace(",", ";").replace(".", ",").encode("cp1252")).sites == sites
    to_finnish = Transformer.from_crs(4326, 3067, always_xy=True).transform
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3067"}}
    assert read(geojson(to_finnish, crs=crs)).sites == sites


def test_columns_can_be_mapped(read):
    german = "Länge;Breite;Höhe;MHz;Leistung\n8,4;49,01;20;1800;100\n"
    mapping = {"lon": "länge", "lat": "Breite", "height_m": "Höhe", "erp_w": "Leistung"}
    (site,) = read(german, columns=mapping).sites
    assert (site.lon, site.lat, site.height_m, site.eirp_dbm) == (8.4, 49.01, 20, 52.15)
    with pytest.raises(InputError, match=r"no column 'lon', 'lat'.*--column"):
        read(german.replace("Länge;Breite", "A;B"))
    with pytest.raises(InputError, match="unknown column 'watts'"):
        read(german, columns={"watts": "Leistung"})


def one_site(header, cells):
    return f"lon,lat,height_m,frequency_mhz,{header}\n24.94,60.17,30,3500,{cells}\n"


@pytest.mark.parametrize(
    ("header", "cells", "eirp_dbm"),
    [
        ("eirp_dbm", "50", 50),
        ("EIRP (W)", "100", 50),
        ("erp_dbm", "50", 52.15),
        ("ERP [kW]", "0.1", 52.15),
        ("eirp_dbw", "20", 50),
        ("EIRP", "100 W", 50),
        ("power", "100 W ERP", 52.15),
        ("power,unit,power_type", "50,dBm,ERP", 52.15),
        ("tx_power_w,gain_dbi", "10,17", 57),
        ("eirp_dbm,erp_w", ",100", 52.15),
    ],
)
def test_every_way_of_stating_power(read, header, cells, eirp_dbm):
    assert read(one_site(header, cells)).sites[0].eirp_dbm == pytest.approx(eirp_dbm)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("power", "50", "may be W or dBm, ERP or EIRP"),
        ("power_w", "50", "may be ERP or EIRP.*--column eirp_w='power_w'"),
        ("eirp", "50", "may be W or dBm"),
        ("eirp_dbm", "2000", "Is its unit right"),
        ("eirp_w", "0", "above 0"),
        ("eirp_w", "50 dBm", "contradicts"),
        ("eirp_w", "50 MHz", "is in 'MHz', which cannot give dBm"),
        ("owner", "x", "gives no power.*--eirp-dbm"),
    ],
)
def test_power_is_never_guessed(read, header, cells, cause):
    with pytest.raises(InputError, match=cause):
        read(one_site(header, cells))


def test_gaps_are_filled_only_on_request_and_marked(read):
    gap = CSV.replace("25.5", "")
    with pytest.raises(InputError, match="line 2: it gives no height"):
        read(gap)
    found = read(gap, defaults=SiteDefaults(height_m=18))
    assert [(s.height_m, "height_m" in s.assumed) for s in found.sites] == [(18, True), (30, False)]
    assert "Assumed for 1 of 2 sites: height_m = 18." in found.notes


def test_a_pattern_beside_the_list_is_found_by_file_or_model(read, tmp_path):
    (tmp_path / "K742.msi").write_text(msi())
    for cell in ("K742.msi", "K742"):
        (site,) = read(one_site("eirp_dbm,antenna", f"50,{cell}")).sites
        assert site.element.name == "Lopsided"
    found = read(one_site("eirp_dbm,azimuth,antenna", "50,-90,K800"))
    assert (found.sites[0].element, found.sites[0].azimuth_deg) == ("3gpp", 270)
    assert "No pattern file beside the list for: 'K800'." in found.notes
    with pytest.raises(InputError, match=r"line 2.*K800\.msi: no such file"):
        read(one_site("eirp_dbm,antenna", "50,K800.msi"))


def test_swapped_and_distant_sites(read):
    with pytest.raises(InputError, match=r"line 3.*look swapped"):
        read(CSV.replace("24.95,60.171", "60.171,24.95"), known_maps=[HELSINKI])
    found = read(CSV.replace("24.95,60.171", "23.76,61.5"), within=HELSINKI)
    assert (len(found.sites), found.too_far) == (1, 1)


def test_an_opencellid_file_without_a_header_states_its_assumptions(read):
    (site,) = read(OPENCELLID).sites
    assert (site.name, site.lon, site.frequency_mhz) == ("LTE-244-91-4100-12345", 24.94, 1800)
    assert {"height_m", "eirp_dbm", "frequency_mhz"} <= set(site.assumed)
    assert "CC BY-SA" in site.credit
    assert read(OPENCELLID, defaults=SiteDefaults(eirp_dbm=60)).sites[0].eirp_dbm == 60


def test_the_opencellid_sample_keeps_every_row():
    path = shared_file("sites/opencellid_sample.csv.gz")
    assert len(read_sites(path).sites) == len(gzip.decompress(path.read_bytes()).splitlines()) - 1


@seeded
@given(st.sampled_from([CSV, geojson(), OPENCELLID]), edits())
def test_damage_gives_sound_sites_or_a_message(read, text, changes):
    with contextlib.suppress(InputError):
        for site in read(damaged(text.encode(), changes)).sites:
            assert all(math.isfinite(getattr(site, key)) for key in HEADER[1:])
            assert site.name.encode()


def test_a_row_of_units_is_skipped_only_if_they_are_the_columns_own(read):
    header, rows = CSV.split("\n", 1)
    assert read(f"{header}\n,deg,°,m,MHz,dBm,[deg],-\n{rows}").sites == read(CSV).sites
    with pytest.raises(InputError, match="line 2"):
        read(f"{header}\n,deg,°,m,MHz,W,[deg],-\n{rows}")
