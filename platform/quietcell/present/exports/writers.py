"""One function for each file format. Each takes a run, a layer's name and a path."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import rasterio
from geopandas import GeoDataFrame

from quietcell.files.csv_out import write_csv
from quietcell.model.results import Run
from quietcell.present import words
from quietcell.present.exports.layers import MAP_LAYERS, cell_values, metadata, unit_of
from quietcell_analytics.montecarlo import replay

#: About a millimetre.
_DEGREE_DECIMALS = 8


def geotiff(run: Run, _: str, path: Path) -> None:
    """A pixel for each cell, in the city's UTM zone, so that nothing is resampled."""
    grid, bands = run.outcome.grid, cell_values(run)
    west_m, _south_m, _east_m, north_m = grid.bounds_m
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=grid.shape[0],
        width=grid.shape[1],
        count=len(bands),
        dtype="float32",
        nodata=np.nan,
        crs=f"EPSG:{run.city.epsg}",
        transform=rasterio.Affine(grid.spacing_m, 0, west_m, 0, -grid.spacing_m, north_m),
        compress="deflate",
        photometric="minisblack",
    ) as raster:
        for number, (name, values) in enumerate(bands.items(), 1):
            image = grid.raster(values)[::-1].astype(np.float32)
            raster.write(np.where(np.isfinite(image), image, np.nan), number)
            raster.set_band_description(number, name)
            raster.set_band_unit(number, unit_of(name))
        raster.update_tags(**metadata(run, list(bands)), TIFFTAG_COPYRIGHT=run.city.credit)


def geopackage(run: Run, layer: str, path: Path) -> None:
    """Adds the layer to the file."""
    frame = MAP_LAYERS[layer](run)
    about = metadata(run, list(frame))
    description = f"{about.pop('description')} {run.city.credit}".strip()
    pyogrio.write_dataframe(
        frame,
        path,
        layer=layer,
        driver="GPKG",
        geometry_type="Point",
        layer_metadata=about,
        layer_options={"DESCRIPTION": description},
        # The GDAL of long-term releases of QGIS warns of newer versions.
        dataset_options={"VERSION": "1.2"},
    )


def geojson(run: Run, layer: str, path: Path) -> None:
    """RFC 7946, with the metadata as members of the collection."""
    frame = MAP_LAYERS[layer](run)
    options = {
        "RFC7946": "YES",
        "COORDINATE_PRECISION": _DEGREE_DECIMALS,
        "FOREIGN_MEMBERS_COLLECTION": json.dumps(metadata(run, list(frame)), ensure_ascii=False),
    }
    pyogrio.write_dataframe(frame, path, layer=layer, driver="GeoJSON", layer_options=options)


def geoparquet(run: Run, layer: str, path: Path) -> None:
    frame = MAP_LAYERS[layer](run)
    frame.to_parquet(path, index=False)
    # GeoPandas takes no metadata of ours, so its file is written once more.
    table = pq.read_table(path)
    about = {**table.schema.metadata, **metadata(run, list(frame))}
    pq.write_table(table.replace_schema_metadata(about), path, compression="zstd")


def csv(run: Run, layer: str, path: Path) -> None:
    """CSV has no place for metadata, so every row carries the credit."""
    frame: GeoDataFrame = MAP_LAYERS[layer](run)
    table = frame.drop(columns="geometry").assign(credit=run.city.credit)
    table.insert(0, "lon", frame.geometry.x.round(_DEGREE_DECIMALS))
    table.insert(1, "lat", frame.geometry.y.round(_DEGREE_DECIMALS))
    cells = table.astype(object).where(table.notna(), None)
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_csv(stream, list(cells), cells.itertuples(index=False))


def samples(run: Run, _: str, path: Path) -> None:
    """A row for each simulated walker, written batch by batch."""
    batches = replay(run.outcome.exposure.recipe)
    first: pa.Table = next(batches)
    about = metadata(run, first.column_names)
    about["description"] = f"Each walker's RMS exposure over the averaging time. {words.DISCLAIMER}"
    with pq.ParquetWriter(path, first.schema.with_metadata(about), compression="zstd") as writer:
        writer.write_table(first)
        for batch in batches:
            writer.write_table(batch)
