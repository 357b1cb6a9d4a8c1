"""The two lists of an assessment: antennas with their licensed ranges, and places."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from quietcell.files.messages import quoted
from quietcell.files.numbers import BLANKS
from quietcell.files.paths import FilePath
from quietcell.files.reading import Reading
from quietcell.files.tables import Column, Table, header_key
from quietcell.model.assessment import ListedAntenna, ListedPlace, TiltSign
from quietcell.model.coordinates import Bounds
from quietcell.model.sites import ExistingSite, SiteList
from quietcell.readers.forms import in_either_layout
from quietcell.readers.licences import (
    ANGLE_COLUMNS,
    doubts_on_sign,
    split_ranges,
    with_directions,
)
from quietcell.readers.points import HEIGHT, MAX_HEIGHT_M
from quietcell.readers.positions import checked_positions, find_located, is_local
from quietcell.readers.sites import plain_name, read_sites
from quietcell_analytics.entry_loss import BUILDING_TYPES
from quietcell_analytics.limits import GROUNDS, INDOORS, PLACE_KINDS, STREET, TERRACE, Rule
from quietcell_tracer.errors import InputError

MAX_ANTENNAS = 500
MAX_PLACES = 10_000

_LICENCE_COLUMNS = (
    Column(
        "operator",
        (
            *("operator", "licensee", "owner", "netzbetreiber", "betreiber", "opérateur"),
            *("opérateur_de_réseau", "operatore"),
        ),
        required=False,
        numeric=False,
    ),
    *ANGLE_COLUMNS.values(),
    Column(
        "sub_arrays",
        ("sub_arrays", "number_of_sub_arrays", "anzahl_sub_arrays", "nombre_de_sub_arrays"),
        required=False,
        within=(0, 4096),
    ),
    Column("power_lock", required=False, numeric=False),
    Column(
        "power_factor",
        ("power_factor", "power_reduction", "power_reduction_factor", "correction_factor", "kaa"),
        required=False,
        within=(0.001, 1),
    ),
)
_PLACE_COLUMNS = (
    Column(
        "name",
        ("name", "place", "id", "omen", "lus", "nom", "nome", "bezeichnung", "label"),
        required=False,
        numeric=False,
        vague=(
            *("point", "punkt", "location", "address", "adresse", "nr", "no", "number", "omen_nr"),
            *("nr_des_omen", "nr_des_omen_im_situationsplan", "n_du_lus"),
        ),
    ),
    # A sheet counts all heights from one level, and a place downhill may lie below it.
    replace(
        HEIGHT,
        headers=("höhenkote", "height_above_datum", "above_reference", *HEIGHT.headers),
        within=(-1000, MAX_HEIGHT_M),
    ),
    Column(
        "attenuation_db",
        (
            *("attenuation", "building_attenuation", "wall_attenuation", "building_loss"),
            *("wall_loss", "gebäudedämpfung", "amortissement_par_les_bâtiments"),
        ),
        required=False,
        unit="dB",
        within=(0, 100),
    ),
    Column(
        "wall_material",
        ("wall_material", "bauweise_der_gebäudehülle", "enveloppe_du_bâtiment"),
        required=False,
        numeric=False,
    ),
    Column("building_type", required=False, numeric=False),
    Column("place_kind", required=False, numeric=False),
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "ja", "oui", "si", "sì"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nein", "non", ""), False
)
_TYPES = {name: name for name in BUILDING_TYPES} | {"thermallyefficient": "efficient", "": None}
#: The abbreviations are the Swiss sheet's, in German, French and Italian.
_KINDS = (
    {kind: kind for kind in PLACE_KINDS}
    | dict.fromkeys(("", "indoor", "flat", "office", "school", "omen", "lus", "laus"), INDOORS)
    | dict.fromkeys(("shortstay", "outdoors", "oka", "lsm", "lsbd"), STREET)
    | {"balcony": TERRACE, "playground": GROUNDS}
)
#: Other words for the walls that rules list.
_MATERIALS = {
    word: material
    for material, words in {
        "concrete": ("reinforcedconcrete", "eisenbeton", "stahlbeton", "bétonarmé"),
        "metal": ("metall", "métal"),
        "brick": ("backstein", "brique", "briques"),
        "wood": ("timber", "holz", "bois"),
        "glass": ("glas", "verre"),
        "window": ("fenster", "fenêtre"),
    }.items()
    for word in words
}


def read_antennas(
    path: FilePath,
    *,
    crs: str | None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    confined: bool = False,
    positive_tilt: TiltSign | None = None,
) -> tuple[list[ListedAntenna], SiteList]:
    """Every antenna of a list, and how the list was read. One bad row refuses the file."""
    read = partial(
        read_sites,
        path,
        crs=crs,
        strict=True,
        extra=_LICENCE_COLUMNS,
        columns=columns,
        encoding=encoding,
        confined=confined,
        prepare=partial(split_ranges, positive_tilt=positive_tilt),
    )
    found = in_either_layout(lambda opener: read(opener=opener))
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
            antennas.append(with_directions(_antenna(site, given), given, positive_tilt))
        except InputError as error:
            raise InputError(f"{path}, antenna {quoted(site.name)}: {error}") from None
    if found.reading and any(one.quantity.startswith("total") for one in found.reading.columns):
        note = "The total tilt governs: the mechanical and the electrical one are made to fit it."
        found = replace(found, notes=(*found.notes, note))
    if positive_tilt is None and found.reading:
        warnings = (*found.reading.warnings, *doubts_on_sign(antennas, str(path)))
        found = replace(found, reading=replace(found.reading, warnings=warnings))
    return antennas, found


def _antenna(site: ExistingSite, given: Mapping[str, Any]) -> ListedAntenna:
    if (lock := _ANSWERS.get(header_key(given.get("power_lock", "")))) is None:
        raise InputError(f"power_lock is yes or no, not {quoted(given['power_lock'])}")
    if (sub_arrays := given.get("sub_arrays", 1)) % 1:
        raise InputError(f"sub_arrays is a whole number, not {sub_arrays:g}")
    return ListedAntenna(
        site=site,
        operator=plain_name(given.get("operator", "")),
        sub_arrays=int(sub_arrays) or 1,
        power_lock=lock,
        power_factor=given.get("power_factor"),
    )


def read_places(
    path: FilePath,
    rule: Rule,
    *,
    crs: str | None,
    near: Sequence[Bounds] = (),
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> tuple[list[ListedPlace], Reading]:
    """Every place of a list, and how it was read. ``near`` reveals swapped coordinates."""
    find = partial(find_located, path, _PLACE_COLUMNS, crs=crs, mapping=columns, encoding=encoding)
    table = in_either_layout(lambda opener: find(strict=True, opener=opener))
    if table.unread:
        raise InputError(f"{path} has another such table in {table.unread[0]}: keep only one")
    # A column that the user names must be there, but may have gaps like any other.
    for column in _PLACE_COLUMNS:
        if column.name in table:
            table.columns[column.name] = replace(
                table.columns[column.name], required=column.required
            )
    table = (table if is_local(crs) else checked_positions(table, maps=near)).checked()
    if len(table) > MAX_PLACES:
        raise InputError(f"{path} has more than the limit of {MAX_PLACES:,} places")
    rows = zip(
        table.texts("name"),
        *(table.numbers(name).tolist() for name in ("lon", "lat", "height_m")),
        _attenuations_db(table, rule),
        _chosen(table, "building_type", _TYPES),
        _chosen(table, "place_kind", _KINDS),
        strict=True,
    )
    places = [
        ListedPlace(
            name=plain_name(name) or f"place {row}",
            position=(x, y),
            height_m=height_m,
            kind=kind,
            attenuation_db=None if math.isnan(attenuation_db) else attenuation_db,
            building_type=building_type,
        )
        for row, (name, x, y, height_m, attenuation_db, building_type, kind) in enumerate(rows, 1)
    ]
    return places, table.reading()


def _attenuations_db(table: Table, rule: Rule) -> list[float]:
    """Those that are stated, or else the rule's for the wall. NaN for a place with neither."""
    found_db = table.numbers("attenuation_db", blanks=True).tolist()
    granted_db = {wall.material: wall.attenuation_db for wall in rule.walls}
    if granted_db and (most_db := max(granted_db.values())) < max(0, *found_db):
        table.warnings.append(
            f"An attenuation is above {most_db:g} dB, the most that the rule lists for a wall. It"
            " is used, but an authority will want it justified."
        )
    for row, text in enumerate(table.texts("wall_material")):
        material = text.lower() * (text.lower() not in BLANKS)
        if material not in granted_db:
            material = _MATERIALS.get(header_key(material), material)
        if material and math.isnan(found_db[row]):
            found_db[row] = rule.wall_attenuation_db(material)
            if material not in (*granted_db, "window"):
                table.warnings.append(
                    f"The rule has no wall of {quoted(text)}, so it counts as a window. Use"
                    f" {', '.join((*granted_db, 'window'))}, or state attenuation_db."
                )
    return list(found_db)


def _chosen(table: Table, name: str, meanings: Mapping[str, Any]) -> list[Any]:
    keys = [header_key(text) for text in table.texts(name)]
    for row, key in enumerate(keys):
        if key not in meanings:
            choices = ", ".join(word for word, meant in meanings.items() if word == meant)
            raise table.fault(name, row, f"is not one of {choices}")
    return [meanings[key] for key in keys]
