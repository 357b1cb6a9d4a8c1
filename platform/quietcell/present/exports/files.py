"""Chooses a writer by a file's extension, and never leaves half a file."""

import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from quietcell.files.messages import quoted
from quietcell.files.outputs import replacing
from quietcell.files.paths import FilePath
from quietcell.model.results import Run
from quietcell.present.exports import writers
from quietcell.present.exports.layers import MAP_LAYERS
from quietcell_tracer import InputError

Writer = Callable[[Run, str, Path], None]

#: Each extension's format.
EXPORT_FORMATS = {
    ".tif": "GeoTIFF",
    ".gpkg": "GeoPackage",
    ".geojson": "GeoJSON",
    ".parquet": "GeoParquet",
    ".csv": "CSV",
}
#: "samples" is the Monte Carlo's walkers, as plain Parquet.
EXPORT_LAYERS = (*MAP_LAYERS, "samples")

_OTHER_SPELLINGS = {".tiff": ".tif", ".json": ".geojson", ".geoparquet": ".parquet"}
_WRITERS: dict[str, Writer] = {
    ".tif": writers.geotiff,
    ".gpkg": writers.geopackage,
    ".geojson": writers.geojson,
    ".parquet": writers.geoparquet,
    ".csv": writers.csv,
}


def export(run: Run, path: FilePath, *, layer: str | None = None) -> Path:
    """Write a layer of a run in the format that the file's extension names.

    Args:
        run: As ``load_run`` gives it.
        path: Ends in one of ``EXPORT_FORMATS``. A file that exists is replaced.
        layer: One of ``EXPORT_LAYERS``. Without it a GeoPackage gets all that have a place on a
            map, and any other format the exposure of the cells.

    Returns:
        The path.

    Raises:
        InputError: For an unknown format or layer, or a file that cannot be written.

    Example:
        >>> quietcell.export(quietcell.load_run(1), "mast.geojson", layer="mast").name
        'mast.geojson'
    """
    path = Path(path)
    suffix = _OTHER_SPELLINGS.get(path.suffix.lower(), path.suffix.lower())
    writer = _writer(path, suffix, layer)
    its_own = [name for name in MAP_LAYERS if name != "roofs" or run.findings.ranking]
    layers = [layer] if layer else its_own if suffix == ".gpkg" else ["exposure"]
    # GDAL reads meanings into some names and folders, so it gets a plain one.
    with replacing(path) as partial, TemporaryDirectory() as folder:
        draft = Path(folder, f"export{suffix}")
        for name in layers:
            writer(run, name, draft)
        shutil.copyfile(draft, partial)
    return path


def _writer(path: Path, suffix: str, layer: str | None) -> Writer:
    if suffix not in _WRITERS:
        raise InputError(
            f"the extension of {quoted(path.name)} names no format: use {', '.join(EXPORT_FORMATS)}"
        )
    if layer is not None and layer not in EXPORT_LAYERS:
        raise InputError(f"there is no layer {quoted(layer)}: use {', '.join(EXPORT_LAYERS)}")
    if layer == "samples" and suffix != ".parquet":
        raise InputError("the Monte Carlo samples are written as Parquet: end the name in .parquet")
    if suffix == ".tif" and layer not in (None, "exposure"):
        raise InputError(f"a GeoTIFF holds only the layer exposure: write {layer} as .gpkg")
    return writers.samples if layer == "samples" else _WRITERS[suffix]
