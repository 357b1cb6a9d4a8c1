import numpy as np
import pyproj
import pytest

from quietcell.model.projection import Projection, utm_epsg

CITIES = [(24.94, 60.17, 32635), (151.2, -33.87, 32756), (-0.02, 51.5, 32630), (180, -16, 32701)]


@pytest.mark.parametrize(("lon", "lat", "epsg"), CITIES)
def test_zone_and_round_trip(lon, lat, epsg):
    assert utm_epsg(lon, lat) == epsg
    projection = Projection(epsg)
    back = projection.to_lonlat(*projection.to_metres(np.array([lon] * 2), np.array([lat] * 2)))
    assert (back[0][0] % 360, back[1][0]) == pytest.approx((lon % 360, lat), abs=1e-9)


@pytest.mark.parametrize(("lon", "lat", "epsg"), CITIES)
def test_azimuths_and_offsets_follow_the_geodesic(lon, lat, epsg):
    projection = Projection(epsg)
    x, y = projection.to_metres(lon, lat)
    far_x, far_y = projection.to_metres(*pyproj.Geod(ellps="WGS84").fwd(lon, lat, 30, 200)[:2])
    on_grid_deg = np.degrees(np.arctan2(far_x - x, far_y - y))
    assert projection.grid_azimuth_deg(30, x, y) == pytest.approx(on_grid_deg, abs=0.005)
    offset = projection.offset(x, y, east_m=100, north_m=100 * np.sqrt(3))
    assert offset == pytest.approx((far_x, far_y), abs=0.25)
