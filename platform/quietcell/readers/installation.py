"""The two lists of an assessment: antennas with their licensed ranges, and places."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath
from quietcell.files.reading import Reading
from quietcell.files.tables import Column, Table, header_key
from quietcell.model.assessment import ListedAntenna, ListedPlace
from quietcell.model.coordinates import Bounds
from quietcell.model.sites import ExistingSite, SiteList
from quietcell.readers.points import HEIGHT
from quietcell.readers.positions import read_located
from quietcell.readers.sites import read_sites
from quietcell_analytics.entry_loss import BUILDING_TYPES
from quietcell_analytics.installation.sheet import Range
from quietcell_analytics.limits import INDOORS, PLACE_KINDS, STREET
from quietcell_tracer.errors import InputError

MAX_ANTENNAS = 500
MAX_PLACES = 10_000


def _ends(*stems: str, most_deg: float) -> list[Column]:
    """The two columns of a range, such as ``tilt_min_deg`` and ``tilt_max_deg``."""
    return [
        Column(
            f"{stems[0]}_{end}_deg",
            tuple(name for s in stems for name in (f"{s}_{end}", f"{end}_{s}", f"{s}_{word}")),
            required=False,
            unit="°",
            within=(-most_deg, most_deg),
            lists=True,
        )
        for end, word in (("min", "from"), ("max", "to"))
    ]


_LICENCE_COLUMNS = (
    Column("operator", ("operator", "licensee", "owner"), required=False, numeric=False),
    *_ends("azimuth", most_deg=360),
    *_ends("tilt", "downtilt", "mechanical_tilt", most_deg=90),
    *_ends("electrical_tilt", "etilt", most_deg=45),
    Column(
        "electrical_tilt_deg",
        ("electrical_tilt", "electrical_downtilt", "etilt"),
        required=False,
        unit="°",
        within=(-45, 45),
        lists=True,
    ),
    Column("sub_arrays", required=False, within=(1, 4096)),
    Column("power_lock", required=False, numeric=False),
    Column(
        "power_factor",
        ("power_factor", "power_reduction", "power_reduction_factor", "correction_factor", "kaa"),
        required=False,
        within=(0.001, 1),
    ),
)
_PLACE_COLUMNS = (
    Column("name", ("name", "place", "id"), required=False, numeric=False),
    HEIGHT,
    Column("attenuation_db", required=False, unit="dB", within=(0, 100)),
    Column("building_type", required=False, numeric=False),
    Column("place_kind", required=False, numeric=False),
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "ja", "oui"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nein", "non", ""), False
)
_TYPES = {name: name for name in BUILDING_TYPES} | {"thermallyefficient": "efficient", "": None}
_KINDS = {kind: kind for kind in PLACE_KINDS} | {"": INDOORS, "shortstay": STREET}


def read_antennas(
    path: FilePath,
    *,
    crs: str | None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    confined: bool = False,
) -> tuple[list[ListedAntenna], SiteList]:
    """Every antenna of a list, and how the list was read. One bad row refuses the file."""
    found = read_sites(
        path,
        crs=crs,
        strict=True,
        extra=_LICENCE_COLUMNS,
        columns=columns,
        encoding=encoding,
        confined=confined,
    )
    if len(found.sites) > MAX_ANTENNAS:
        raise InputError(
            f"{path} has {len(found.sites):,} antennas, and an installation at most {MAX_ANTENNAS}"
        )
    antennas = []
    for row, site in enumerate(found.sites):
        cells = {name: values[row] for name, values in found.extra.items()}
        given = {k: v for k, v in cells.items() if isinstance(v, str) or not math.isnan(v)}
        if in_one_cell := found.tilt_ranges_deg[row]:
            given = dict(zip(("tilt_min_deg", "tilt_max_deg"), in_one_cell, strict=True)) | given
        try:
            antennas.append(_antenna(site, given))
        except InputError as error:
            raise InputError(f"{path}, antenna {quoted(site.name)}: {error}") from None
    return antennas, found


def _antenna(site: ExistingSite, given: Mapping[str, Any]) -> ListedAntenna:
    if (lock := _ANSWERS.get(header_key(given.get("power_lock", "")))) is None:
        raise InputError(f"power_lock is yes or no, not {quoted(given['power_lock'])}")
    if (sub_arrays := given.get("sub_arrays", 1)) % 1:
        raise InputError(f"sub_arrays is a whole number, not {sub_arrays:g}")
    electrical_deg = given.get("electrical_tilt_deg")
    fixed = None if electrical_deg is None else (electrical_deg, electrical_deg)
    return ListedAntenna(
        site=site,
        operator=" ".join(given.get("operator", "").replace("\0", "").split()),
        azimuth_range_deg=_range(given, "azimuth", site.azimuth_deg),
        tilt_range_deg=_range(given, "tilt", site.tilt_deg),
        electrical_tilt_range_deg=_range(given, "electrical_tilt", electrical_deg) or fixed,
        sub_arrays=int(sub_arrays),
        power_lock=lock,
        power_factor=given.get("power_factor"),
    )


def _range(given: Mapping[str, Any], stem: str, usual_deg: float | None) -> Range | None:
    """From its two columns. The antenna's usual angle stands in for an end that is missing."""
    names = f"{stem}_min_deg", f"{stem}_max_deg"
    if not any(name in given for name in names):
        return None
    low, high = (given.get(name, usual_deg) for name in names)
    if low is None or high is None:
        raise InputError(f"give both {' and '.join(names)}")
    if stem == "azimuth":
        width_deg = 360 if high - low >= 360 else (high - low) % 360
        low, high = low % 360, low % 360 + width_deg
    if low > high:
        raise InputError(
            f"{names[0]} ({low:g}) is above {names[1]} ({high:g}). Tilts are positive downwards"
        )
    if usual_deg and (usual_deg - low) % 360 > high - low:
        raise InputError(f"its {stem} of {usual_deg:g}° lies outside its licensed range")
    return low, high


def read_places(
    path: FilePath, *, crs: str | None, near: Sequence[Bounds] = (), encoding: str | None = None
) -> tuple[list[ListedPlace], Reading]:
    """Every place of a list, and how it was read. ``near`` reveals swapped coordinates."""
    table = read_located(path, _PLACE_COLUMNS, crs=crs, encoding=encoding, strict=True, maps=near)
    if len(table) > MAX_PLACES:
        raise InputError(f"{path} has more than the limit of {MAX_PLACES:,} places")
    rows = zip(
        table.texts("name"),
        *(table.numbers(name).tolist() for name in ("lon", "lat", "height_m")),
        table.numbers("attenuation_db", blanks=True).tolist(),
        _chosen(table, "building_type", _TYPES),
        _chosen(table, "place_kind", _KINDS),
        strict=True,
    )
    places = [
        ListedPlace(
            name=" ".join(name.replace("\0", "").split()) or f"place {row}",
            position=(x, y),
            height_m=height_m,
            kind=kind,
            attenuation_db=None if math.isnan(attenuation_db) else attenuation_db,
            building_type=building_type,
        )
        for row, (name, x, y, height_m, attenuation_db, building_type, kind) in enumerate(rows, 1)
    ]
    return places, table.reading()


def _chosen(table: Table, name: str, meanings: Mapping[str, Any]) -> list[Any]:
    keys = [header_key(text) for text in table.texts(name)]
    for row, key in enumerate(keys):
        if key not in meanings:
            choices = ", ".join(word for word, meant in meanings.items() if word == meant)
            raise table.fault(name, row, f"is not one of {choices}")
    return [meanings[key] for key in keys]
