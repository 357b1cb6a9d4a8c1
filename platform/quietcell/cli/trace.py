"""``quietcell trace``: the tracer alone, with no database."""

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quietcell.cli.common import JsonFlag, parse_numbers, print_json, warn
from quietcell.cli.files import (
    ColumnOption,
    DryRunFlag,
    EncodingOption,
    column_mapping,
    print_reading,
    show_reading,
)
from quietcell_tracer import Antenna, Backend, Field, InputError, Tracer, TraceSettings
from quietcell_tracer.settings import Combining, Polarisation, PruningRule

if TYPE_CHECKING:
    from quietcell.services.tracing import Floats, UserScene

app = typer.Typer()

COLUMNS = ("id", "gain_db", "e_v_per_m", "flag")
PATH_COLUMNS = (
    *("id", "reflections", "diffractions", "length_m", "gain_db", "delay_ns"),
    *("departure_azimuth_deg", "departure_elevation_deg"),
    *("arrival_azimuth_deg", "arrival_elevation_deg", "interactions", "vertices"),
)
_POINTS_PER_PART = 500


@app.command()
def trace(
    buildings: Annotated[
        Path, typer.Argument(help="A map, or a table of wkt,height_m and optionally min_height_m.")
    ],
    tx: Annotated[str, typer.Option(metavar="X,Y,Z", help="Z is in metres above the ground.")],
    points: Annotated[Path, typer.Option(help="A table of id,x,y,z.")],
    crs: Annotated[
        str | None,
        typer.Option(help="Of x and y: local (metres) or EPSG:N. For a map, lon,lat by default."),
    ] = None,
    radius_m: Annotated[
        float | None, typer.Option(help="Use only the buildings this close to the transmitter.")
    ] = None,
    terrain: Annotated[
        list[Path] | None, typer.Option(help="Bare earth above the sea. Repeat it for tiles.")
    ] = None,
    pitched_roofs: Annotated[
        bool, typer.Option("--pitched-roofs/--flat-roofs", help="Flat ones lie at the ridge.")
    ] = True,
    frequency_mhz: float = TraceSettings.frequency_mhz,
    max_reflections: int = TraceSettings.max_reflections,
    max_diffractions: Annotated[
        int, typer.Option(help="0 for none, 1 for single edges, 2 for pairs and over the roofs.")
    ] = TraceSettings.max_diffractions,
    max_interactions: Annotated[
        int | None, typer.Option(help="Reflections and diffractions together. 5 by default.")
    ] = None,
    combining: Combining = TraceSettings.combining,
    polarisation: Polarisation = TraceSettings.polarisation,
    antenna: Annotated[
        str, typer.Option(help="The element: isotropic, dipole, 3gpp or a pattern file.")
    ] = "isotropic",
    array: Annotated[str, typer.Option(metavar="ROWSxCOLUMNS", help="Used by mrt.")] = "1x1",
    azimuth_deg: Annotated[float, typer.Option(help="Clockwise from north.")] = 0.0,
    tilt_deg: Annotated[float, typer.Option(help="Positive downwards.")] = 0.0,
    ground: Annotated[str, typer.Option(help="The ground's material.")] = "medium_dry_ground",
    scattering: Annotated[float, typer.Option(help="Diffuse share of facades, 0 to 1.")] = 0.0,
    vegetation: Annotated[bool, typer.Option(help="Add the loss in a map's trees.")] = False,
    prune_db: Annotated[
        float | None, typer.Option(help="Leave out paths this far below a point's total.")
    ] = None,
    pruning: Annotated[
        PruningRule | None, typer.Option(help="fast for power, and else fine.")
    ] = None,
    paths: Annotated[Path | None, typer.Option(help="Also write every path to this CSV.")] = None,
    backend: Backend = "auto",
    threads: Annotated[int | None, typer.Option(help="Every core by default.")] = None,
    column: ColumnOption = None,
    encoding: EncodingOption = None,
    dry_run: DryRunFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Trace from one transmitter to a list of points, and print the gain and field at 1 W EIRP."""
    import numpy as np

    from quietcell.files.csv_out import write_csv
    from quietcell.model.sites import mast_height_warning
    from quietcell.readers.points import read_point_list
    from quietcell.services.tracing import read_scene, require_crs

    settings = TraceSettings(
        frequency_mhz=frequency_mhz,
        max_reflections=max_reflections,
        max_diffractions=max_diffractions,
        max_interactions=max_interactions,
        combining=combining,
        polarisation=polarisation,
        prune_db=prune_db,
        pruning=pruning or ("fast" if combining == "power" else "fine"),
        scattering=scattering,
    )
    sender = _antenna(antenna, array, azimuth_deg, tilt_deg)
    position = np.array([parse_numbers(tx, option="--tx", form="X,Y,Z")])
    if paths and paths.resolve() in map(Path.resolve, (points, buildings, *(terrain or ()))):
        raise InputError(f"--paths would overwrite the input {paths}")
    require_crs(buildings, crs)
    found = read_point_list(points, crs=crs, columns=column_mapping(column), encoding=encoding)
    if dry_run:
        print_reading(found.reading, as_json)
        return
    ids, positions = found.ids, found.positions
    place = read_scene(
        buildings,
        crs,
        vegetation=vegetation,
        pitched_roofs=pitched_roofs,
        positions=np.vstack([position, positions]),
        radius_m=radius_m,
        terrain=terrain or (),
    )
    sender = replace(sender, azimuth_deg=azimuth_deg - place.convergence_deg)
    tx_m = place.to_metres(position, what="--tx")[0]
    points_m = place.to_metres(positions, what=str(points))
    scene = place.scene(tx_m, radius_m=radius_m, ground=ground)
    scene.local([tx_m], what="the transmitter")
    tracer = Tracer(scene, settings, backend=backend, threads=threads)
    if tracer.indoors([tx_m])[0]:
        raise InputError(f"the transmitter at {tx} is inside a building: raise it above the roof")

    field = tracer.field(tx_m, points_m, sender)
    if paths:
        from quietcell.files.outputs import replacing

        with replacing(paths) as partial, partial.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, PATH_COLUMNS, _path_rows(tracer, place, tx_m, points_m, sender, ids))
    show_reading(found.reading)
    tops_m = [solid.top_m for solid in place.solids]
    too_high = mast_height_warning(tx_m[2], max(tops_m)) if tops_m else None
    for text in filter(None, (*place.notes, too_high, *tracer.notes, *_flags(field, ids))):
        warn(text)
    gains = [f"{db:.3f}" if math.isfinite(db) else None for db in field.gain_db.tolist()]
    strengths = [f"{e:.6g}" for e in field.e_v_per_m.tolist()]
    flags = np.where(field.indoors, "indoors", np.where(field.near_field, "near_field", ""))
    rows = zip(ids, gains, strengths, flags.tolist(), strict=True)
    if as_json:
        values = ((name, gain and float(gain), float(e), flag) for name, gain, e, flag in rows)
        listed = [dict(zip(COLUMNS, row, strict=True)) for row in values]
        print_json({"points": listed, "reading": found.reading.to_dict()})
    else:
        write_csv(sys.stdout, COLUMNS, rows)


def _antenna(element: str, array: str, azimuth_deg: float, tilt_deg: float) -> Antenna:
    size = re.fullmatch(r"\s*(\d{1,6})\s*[xX×]\s*(\d{1,6})\s*", array)
    if size is None:
        raise InputError(f"--array takes ROWSxCOLUMNS, such as 8x8, not '{array}'")
    antenna = Antenna(
        rows=int(size[1]), columns=int(size[2]), azimuth_deg=azimuth_deg, tilt_deg=tilt_deg
    )
    if element == "isotropic":
        return antenna
    from quietcell.model.patterns import to_pattern
    from quietcell.readers.patterns import resolve_element

    return replace(antenna, element=to_pattern(resolve_element(element)))


def _flags(field: Field, ids: list[str]) -> Iterator[str]:
    for flagged, what in (
        (field.indoors, "inside a building, where no path arrives"),
        (field.near_field, "in the antenna's near field, where values are only indicative"),
    ):
        if count := int(flagged.sum()):
            yield f"{count:,} of the points, first '{ids[flagged.argmax()]}', lie {what}."


def _path_rows(
    tracer: Tracer,
    place: "UserScene",
    tx_m: "Floats",
    points_m: "Floats",
    antenna: Antenna,
    ids: list[str],
) -> Iterator[tuple[object, ...]]:
    digits = 9 if place.bounds_deg else 4
    for first in range(0, len(ids), _POINTS_PER_PART):
        for path in tracer.paths(tx_m, points_m[first : first + _POINTS_PER_PART], antenna):
            vertices = place.from_metres(path.vertices_m).tolist()
            line = ", ".join(f"{x:.{digits}f} {y:.{digits}f} {z:.4f}" for x, y, z in vertices)
            yield (
                ids[first + path.point],
                path.reflections,
                path.diffractions,
                f"{path.length_m:.4f}",
                f"{path.gain_db:.3f}" if math.isfinite(path.gain_db) else None,
                f"{path.delay_ns:.3f}",
                f"{(path.departure_azimuth_deg + place.convergence_deg) % 360:.3f}",
                f"{path.departure_elevation_deg:.3f}",
                f"{(path.arrival_azimuth_deg + place.convergence_deg) % 360:.3f}",
                f"{path.arrival_elevation_deg:.3f}",
                path.interactions,
                f"LINESTRING Z ({line})",
            )
