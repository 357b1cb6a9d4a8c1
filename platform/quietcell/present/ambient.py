"""The ambient map in words, and as a cloud-optimised GeoTIFF."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from quietcell.files.outputs import replacing
from quietcell.files.paths import FilePath
from quietcell.model.ambient import AmbientMap, tile_cells
from quietcell.model.coordinates import Bounds
from quietcell.present.words import significant
from quietcell.services.ambient_summary import region_of, spacing_of, tiles_within, values_within
from quietcell.store.ambient import LAYERS
from quietcell.store.cities import open_city
from quietcell_analytics.limits import DISCLAIMER, RULES
from quietcell_tracer import InputError

#: GDAL would otherwise keep a twentieth of the machine's memory.
_CACHE_MB = 64


def _field(e_v_per_m: float) -> str:
    return f"{significant(e_v_per_m, 2)} V/m"


def sentences(found: AmbientMap) -> list[str]:
    """What a map shows, the verdict first."""
    if found.mean_v_per_m is None or found.mean_range_v_per_m is None:
        return ["No open ground has been mapped there yet."]
    verdict = "Over" if (found.max_limit_ratio or 0) > 1 else "Within"
    titles = {rule.public.name: rule.public.title for rule in RULES.values()}
    lines = [
        f"{verdict} the limit ({titles.get(found.rule or '', found.rule)}) in the streets: at most"
        f" {_field(found.max_high_v_per_m or 0)}, with no clutter assumed.",
        f"The mean is {_field(found.mean_v_per_m)} on {significant(found.area_km2, 2)} km² of open"
        f" ground, from {found.sites:,} antenna{'s' * (found.sites != 1)}.",
        f"Spots above {found.threshold_v_per_m:g} V/m: {len(found.spots):,}"
        + (f", on {found.area_over_threshold_m2:,.0f} m²." if found.spots else "."),
    ]
    if found.sites_with_assumed_power:
        low, high = found.mean_range_v_per_m
        lines.append(
            f"The power of {found.sites_with_assumed_power:,} is only assumed. If that is 10 dB"
            f" off, the mean lies between {significant(low, 2)} and {_field(high)}."
        )
    lines.append(
        "If every site too far away to be traced were in sight and aimed at one spot, they would"
        f" add at most {_field(found.distant_v_per_m or 0)} there, in quadrature."
    )
    return lines


def require_geotiff(path: Path) -> None:
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"an ambient map is written as a GeoTIFF, so {path} has to end in .tif")


def export_ambient(city: str, path: FilePath, *, bbox: Bounds | None = None) -> Path:
    """Write a city's ambient map as a cloud-optimised GeoTIFF, in its UTM zone.

    Args:
        city: An imported city's name.
        path: Ends in ``.tif``. A file that exists is replaced.
        bbox: West, south, east and north in degrees; else all that has been mapped.

    Returns:
        The path. Its bands are ``e_v_per_m``, ``high_v_per_m``, ``limit_ratio`` and
        ``assumed_share``, with no data indoors.

    Raises:
        InputError: The city has no ambient map there, or the file cannot be written.

    Example:
        >>> quietcell.export_ambient("helsinki", "ambient.tif")
        Traceback (most recent call last):
        quietcell_tracer.errors.InputError: 'helsinki' has no ambient map...
    """
    import rasterio.shutil  # slow to load, and the command needs it only with --out
    from rasterio.windows import Window

    require_geotiff(path := Path(path))
    opened = open_city(city)
    spacing_m, region = spacing_of(opened), region_of(opened, bbox)
    if not (rows := [row for row in tiles_within(opened, region, spacing_m) if row.key]):
        raise InputError("no tile of the ambient map has been computed there yet")
    cells = tile_cells(spacing_m)
    places = np.array([(row.tile_column, row.tile_row) for row in rows])
    (west, south), (east, north) = places.min(axis=0).tolist(), (places.max(axis=0) + 1).tolist()
    side_m = cells * spacing_m
    profile = {
        "width": (east - west) * cells,
        "height": (north - south) * cells,
        "count": len(LAYERS),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": f"EPSG:{opened.epsg}",
        "transform": rasterio.Affine(spacing_m, 0, west * side_m, 0, -spacing_m, north * side_m),
    }
    # GDAL reads meanings into some names and folders, so it gets plain ones.
    with (
        replacing(path) as partial,
        TemporaryDirectory() as folder,
        rasterio.Env(GDAL_CACHEMAX=_CACHE_MB),
    ):
        draft, whole = Path(folder, "draft.tif"), Path(folder, "whole.tif")
        with rasterio.open(draft, "w", "GTiff", tiled=True, bigtiff="if_safer", **profile) as image:
            for tile in values_within(rows, region):
                bands = np.where(tile.outdoors, [getattr(tile, name) for name in LAYERS], np.nan)
                corner = (tile.column - west) * cells, (north - 1 - tile.row) * cells
                image.write(bands[:, ::-1].astype(np.float32), window=Window(*corner, cells, cells))
            image.descriptions, image.units = LAYERS, ("V/m", "V/m", "", "")
            image.update_tags(TIFFTAG_COPYRIGHT=opened.info.credit, description=DISCLAIMER)
        options = {"compress": "deflate", "predictor": "yes", "overview_resampling": "average"}
        rasterio.shutil.copy(draft, whole, driver="COG", bigtiff="if_safer", **options)
        shutil.copyfile(whole, partial)
    return path
