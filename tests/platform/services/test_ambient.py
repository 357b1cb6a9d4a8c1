"""The ambient map, against free space, sums of powers, and tracing every cell."""

import json
import math

import numpy as np
import pytest
import rasterio

import quietcell
from quietcell.planning.ambient import MastSite, Tile, transmitters_of
from quietcell.store.cities import open_city
from quietcell.store.sites import sites_near
from quietcell_analytics.limits import RULES
from tests.conftest import copy_of, keep_as
from tests.platform.jobs.plaza import held_up_at, value, worker
from tests.platform.maps.made_maps import PROJECTION, Town, at, lonlat

SPACING_M = 10
#: In the middle of a tile, which lies at the west end of a town 3 km long.
HOME = (245, 245)
HOME_TILE = (*lonlat(20, 20), *lonlat(480, 480))


def write_town(folder, *, far_height_m=9):
    town = Town()
    town.box(275, 200, 20, "building=yes|height=45", depth=90)
    town.box(100, 350, 60, "building=yes|height=15")
    town.box(2, 2, 5, "building=yes|height=9")
    town.box(2990, 490, 5, f"building=yes|height={far_height_m}")
    return town.write(folder / "town.osm")


def import_sites(folder, *sites, name="made", **options):
    """Each is x, y and the values that differ from those of a plain mast."""
    plain = {"name": "mast", "height_m": 20, "frequency_mhz": 3500, "eirp_dbm": 60}
    plain |= {"antenna": "isotropic", "azimuth_deg": 0}
    rows = [[*lonlat(x, y), *(plain | own).values()] for x, y, own in sites]
    path = folder / f"{name}.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in [["lon", "lat", *plain], *rows]))
    return quietcell.import_sites(path, **options)


def point(x, y):
    return quietcell.ambient_at(*lonlat(x, y), "town")


def mapped(**options):
    return quietcell.ambient("town", **{"bbox": HOME_TILE, "spacing_m": SPACING_M} | options)


@pytest.fixture(scope="module")
def _mapped(cluster, _template, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ambient")
    with copy_of(cluster, _template):
        quietcell.import_city(write_town(folder), "town")
        import_sites(folder, (*HOME, {}))
        found = mapped(threshold_v_per_m=5)
        keep_as(cluster, "ambient")
    return found


@pytest.fixture(autouse=True)
def found(cluster, _mapped):
    with copy_of(cluster, "ambient"):
        yield _mapped


@pytest.mark.parametrize("west_m", [10, 50, 200])
def test_in_sight_the_high_value_is_free_space_with_the_grounds_reflection(west_m):
    here = point(HOME[0] - west_m, HOME[1])
    free_v_per_m = math.sqrt(30 * 1000) / math.hypot(west_m, 18.5)
    assert 0.98 < here.high_v_per_m / free_v_per_m < 1.6
    assert here.e_v_per_m <= here.high_v_per_m
    assert here.limit_ratio == pytest.approx((here.high_v_per_m / 61) ** 2, rel=1e-3)


def test_a_tower_shades_and_each_point_names_its_source():
    assert point(345, 245).high_v_per_m < point(145, 245).high_v_per_m / 4
    sources = [point(*xy).source for xy in (HOME, (285, 245), (2000, 245), (9e4, 0))]
    assert sources == ["traced", "indoors", "missing", "missing"]
    assert point(274, 245).e_v_per_m > 0  # beside a wall, in a cell whose centre is indoors
    with pytest.raises(quietcell.InputError, match="no city named"):
        quietcell.ambient_at(0, 0, "nowhere'")


def test_the_spot_lies_at_the_mast(found):
    (spot,) = found.spots
    assert math.dist(at(*HOME).coords[0], PROJECTION.to_metres(spot.lon, spot.lat)) < 15
    assert spot.high_v_per_m == pytest.approx(found.max_high_v_per_m, rel=0.01)
    assert quietcell.load_ambient("town", threshold_v_per_m=30).spots == ()


def test_powers_add_and_another_power_traces_nothing(tmp_path):
    before = point(145, 245)
    import_sites(tmp_path, (*HOME, {"eirp_dbm": 66}))
    assert point(145, 245).outdated and not before.outdated
    assert mapped().tiles_renewed == 1 and value("SELECT count(*) FROM ambient_shading") == 1
    assert point(145, 245).e_v_per_m == pytest.approx(before.e_v_per_m * 10**0.3, rel=1e-3)
    import_sites(
        tmp_path, (*HOME, {}), (*HOME, {"frequency_mhz": 3600, "eirp_dbm": ""}), eirp_dbm=60
    )
    again, here = mapped(), point(145, 245)
    known = here.e_v_per_m * math.sqrt(1 - here.assumed_share)
    assert known == pytest.approx(before.e_v_per_m, rel=0.01)
    assert again.mean_range_v_per_m[0] < again.mean_v_per_m < again.mean_range_v_per_m[1]


def test_sectors_traced_together_give_the_sum_of_each_alone(tmp_path):
    sectors = [(*HOME, {"antenna": "3gpp", "azimuth_deg": deg}) for deg in (30, 270)]
    places, fields = [(145, 245), (245, 345), (245, 145), (215, 265)], []
    for chosen in (sectors[:1], sectors[1:], sectors):
        import_sites(tmp_path, *chosen)
        mapped(spacing_m=25)
        fields.append(np.array([point(*xy).high_v_per_m for xy in places]))
    assert fields[2] == pytest.approx(np.hypot(*fields[:2]), rel=0.03)


def test_refinement_is_close_to_tracing_every_cell():
    city = open_city("town")
    transmitters = transmitters_of(sites_near(*lonlat(*HOME)), city.projection)
    (tile,) = Tile.covering(at(*HOME).buffer(1), SPACING_M)
    site = MastSite(city, *transmitters[0].mast.position_m[:2], SPACING_M)
    refined, full = (
        tile.values(
            city, transmitters, RULES["icnirp-1998"], lambda g, r=r: [site.shading(g[0], refined=r)]
        )
        for r in (True, False)
    )
    assert 0.1 < np.mean(refined.source == b"t") < 0.6
    assert np.abs(20 * np.log10(refined.e_v_per_m / full.e_v_per_m)).mean() < 0.3
    assert refined.high_v_per_m.max() == full.high_v_per_m.max()


def test_a_change_renews_only_what_it_reaches(tmp_path):
    assert mapped().tiles_renewed == 0
    before = point(145, 245)
    import_sites(tmp_path, (2900, 245, {"eirp_dbm": 70}), name="far")
    assert mapped().tiles_renewed == 0
    after = point(145, 245)
    assert (after.e_v_per_m, after.outdated) == (before.e_v_per_m, False)
    assert after.distant_v_per_m == pytest.approx(math.sqrt(30 * 1e4) / 2400, rel=0.01)

    import_sites(tmp_path, (1500, 245, {"eirp_dbm": 70}), name="far")
    assert mapped().tiles_renewed == 1 and value("SELECT count(*) FROM ambient_shading") == 1
    added = point(445, 245).e_v_per_m
    assert mapped(lists=["made"]).sites == 1
    assert 0 < added**2 - point(445, 245).e_v_per_m ** 2 < 30 * 1e4 / 1055**2


def test_a_new_revision_traces_only_where_it_differs(tmp_path, monkeypatch):
    quietcell.import_city(write_town(tmp_path, far_height_m=30), "town")
    monkeypatch.setattr(MastSite, "shading", None)
    assert mapped().tiles_renewed == 1


def test_queued_tiles_survive_a_killed_worker(monkeypatch):
    before = point(145, 245)
    quietcell.delete_ambient("town")
    monkeypatch.setenv("QUIETCELL_TAKEOVER_S", "2")
    for _ in range(2):
        assert quietcell.queue_ambient("town", bbox=HOME_TILE, spacing_m=SPACING_M) == 1
    assert [job.kind for job in quietcell.list_jobs()] == ["ambient"]
    with held_up_at("ambient_line") as wait, worker() as first:
        wait()
        first.kill()
    assert quietcell.load_ambient("town").tiles_waiting == 1
    quietcell.run_worker(until_idle=True)
    assert point(145, 245) == before


def test_the_command_writes_a_cloud_optimised_geotiff_and_the_spots(command, tmp_path):
    import_sites(tmp_path, (*HOME, {"name": "=cmd()"}))
    options = ["town", "--bbox", ",".join(map(str, HOME_TILE)), "--spacing-m", SPACING_M]
    done = command("ambient", *options, "--out", "a.tif", "--spots", "s.csv")
    assert done.returncode == 0 and done.stdout.startswith("Within the limit")
    assert ",'=cmd()," in (tmp_path / "s.csv").read_text()
    with rasterio.open(tmp_path / "a.tif") as image:
        assert image.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        street, inside = image.sample([at(145, 205).coords[0], at(285, 245).coords[0]])
    assert street[0] == pytest.approx(point(145, 205).e_v_per_m) and np.isnan(inside).all()
    assert json.loads(command("ambient", *options, "--json").stdout)["tiles_renewed"] == 0


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--spacing-m", "0.1"], "spacing_m must be between"),
        (["--spacing-m", "nan"], "spacing_m must be between"),
        (["--bbox", "1,1,2,2"], "misses"),
        (["--bbox", "9,49,8,50"], "in that order"),
        (["--list", "other"], "no list of sites"),
        (["--rule", "none"], "no limit"),
        (["--out", "a.png"], "GeoTIFF"),
        (
            ["--bbox", ",".join(map(str, (*lonlat(2600, 20), *lonlat(2900, 90))))],
            "no imported site",
        ),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(command, options, told):
    done = command("ambient", "town", *options)
    assert done.returncode == 2 and told in done.stderr
    assert value("SELECT count(*) FROM ambient_tile") == 1
