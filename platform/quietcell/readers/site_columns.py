"""The columns of a list of sites, as planners and licence registers name them."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from quietcell.files.tables import Column
from quietcell.readers.points import ABOVE_GROUND, ABOVE_SEA, HEIGHTS
from quietcell.readers.power import POWER_COLUMNS

HEIGHT_RANGE_M = (0.1, 1000.0)
FREQUENCY_RANGE_MHZ = (100.0, 1e5)

_LIMITS = ("min", "max", "from", "to", "range", "lower", "upper", "start", "end", "step")
_NOT_AIM = (*_LIMITS, "beamwidth", "width", "bw", "hpbw", "rx", "pattern", "tolerance")
#: What an antenna's own height is named after.
_RADIATORS = (
    *("antenna", "ant", "antenne", "antena", "anteny", "aerial", "transmitter", "tx", "antennen"),
    *("antenn", "antennin", "antenna_mid", "sector", "panel", "emitter", "centre", "center"),
    *("mount", "mounting", "montage", "installation", "sender", "sende", "cell", "equipment"),
    *("emission", "radiating", "radiation", "antenna_base", "antenna_bottom"),
)
_OF = ("", "der_", "da_", "de_", "de_l_", "de_la_")
_SECTORAL = Column("", required=False, loose=True, lists=True)


def _list_azimuths(cells: Collection[str]) -> bool:
    """Whether most cells are the likes of ``0/120/240``: no dates, bands or cell identities."""

    def is_list(cell: str) -> bool:
        if not re.fullmatch(r"\d{1,3}°?( ?[/;|,] ?\d{1,3}°?){2,5}|\d{1,3}/\d{1,3}", cell):
            return False
        angles = sorted(map(int, re.findall(r"\d+", cell)))
        apart = all(second - first >= 45 for first, second in pairwise(angles))
        return apart and angles[-1] <= 360 and not any(angle % 5 for angle in angles)

    return 2 * sum(map(is_list, cells)) >= len(cells)


SITE_COLUMNS = (
    Column(
        "name",
        ("name", "site_name", "site", "site_id", "id", "cell_id", "feature_id"),
        required=False,
        numeric=False,
        vague=(
            *("station", "station_name", "station_id", "standort", "bezeichnung", "nom", "nombre"),
            *("nome", "naam", "call_sign", "sta_nm_anfr", "site_code", "location", "label"),
            *("antenna_name", "antenna_id", "antenna_no", "nr_der_antenne", "n_de_l_antenne"),
        ),
    ),
    replace(
        _SECTORAL,
        name="height_m",
        headers=(
            *(f"antenna_{name}" for name in ABOVE_GROUND),
            *(f"{part}_{height}" for part in _RADIATORS for height in (*HEIGHTS, "z")),
            *(
                f"{height}_{of}{part}"
                for part in _RADIATORS[:8]
                for of in _OF
                for height in HEIGHTS
            ),
            *("antenna_elevation_agl", "antennenunterkante", "antennenmitte", "centro_elettrico"),
            *("высота_подвеса", "centerline", "centreline", "rad_center", "rad_centre", "hba"),
            *("radiation_center", "radiation_centre", "center_of_radiation", "rc_agl"),
            *("centre_of_radiation", "height_to_center_raat", "aer_nb_alt_bas", "acl", "rad_ctr"),
            *("antenna_midpoint", "antenna_centre", "antenna_center"),
        ),
        vague=("height_agl", *ABOVE_GROUND[1:], *HEIGHTS, "z", "höhenkote"),
        unit="m",
        within=HEIGHT_RANGE_M,
        unlike=(*ABOVE_SEA, "rx", "haat", "dimension", "size", "roof", "rooftop"),
        labels=("agl",),
    ),
    replace(
        _SECTORAL,
        name="frequency_mhz",
        headers=(
            *("tx_frequency", "tx_freq", "transmit_frequency", "transmit_freq", "dl_frequency"),
            *("downlink_frequency", "frequency", "freq", "frequenz", "sendefrequenz", "fréquence"),
            *("frecuencia", "frequenza", "frequência", "frequentie", "frekvens", "częstotliwość"),
            *("частота", "frequencies", "taajuus"),
        ),
        vague=(
            "band_mhz",
            "mhz",
            "ghz",
            "f",
            "frequency_band",
            "freq_band",
            "frequenzband",
            "band_ghz",
        ),
        unit="MHz",
        within=FREQUENCY_RANGE_MHZ,
        with_unit=("carrier", "channel", "downlink", "dl"),
        other_bare_units=("kHz", "Hz"),
        unlike=(*_LIMITS, "rx", "receive", "ul", "uplink", "offset", "band", "bandwidth", "id"),
    ),
    replace(
        _SECTORAL,
        name="bandwidth_mhz",
        headers=("bandwidth", "channel_width", "bandbreite", "largeur_de_bande", "ancho_de_banda"),
        vague=("bw_mhz", "bw_khz", "tx_bw", "transmit_bw", "channel_bw", "kanalbreite"),
        with_unit=("bw", "width"),
        unit="MHz",
        within=(0.001, 5000),
        other_bare_units=("kHz", "Hz"),
        unlike=("rx", "receive", "ul", "uplink"),
    ),
    replace(
        _SECTORAL,
        name="azimuth_deg",
        headers=(
            *("azimuth", "azimuths", "azimut", "azimuts", "azimute", "azimutes", "azim", "bearing"),
            *("bearings", "acimut", "azymut", "азимут", "hauptstrahlrichtung", "senderichtung"),
            *("hauptstrahlrichtungen", "abstrahlrichtung", "strahlrichtung", "antennenrichtung"),
            *(
                f"{part}_{aim}{plural}"
                for part in ("antenna", "sector", "beam", "lobe")
                for aim in ("direction", "orientation", "heading")
                for plural in ("", "s")
            ),
        ),
        vague=(
            *("az", "azi", "azm", "direction", "directions", "richtung", "richtungen", "hsr"),
            *("orientation", "orientación", "ausrichtung", "heading", "boresight", "dir"),
            *("orientations", "headings"),
        ),
        with_unit=("sector", "sectors", "sektoren", "secteurs"),
        reveals=_list_azimuths,
        unit="°",
        within=(-360, 360),
        unlike=_NOT_AIM,
    ),
    replace(
        _SECTORAL,
        name="tilt_deg",
        headers=(
            *("mechanical_tilt", "mechanical_downtilt", "mech_tilt", "m_tilt", "mdt", "tilt"),
            *("downtilt", "tilts", "downtilts", "neigung", "absenkung", "inclinaison"),
            *("inclinación", "inclination", "inclinazione", "neigungswinkel", "inclinação"),
        ),
        unit="°",
        within=(-90, 90),
        unlike=(
            *(*_NOT_AIM, "up", "e", "el", "elec", "electric", "electrical", "elektrisch"),
            *("elektrische", "electrique", "electrico", "electrica", "ret"),
        ),
    ),
    replace(
        _SECTORAL,
        name="uptilt_deg",
        headers=(
            *("uptilt", "elevation_angle", "elev_angle", "elevationswinkel", "tilt_up"),
            *("ângulo_elevação", "ángulo_elevación"),
        ),
        with_unit=("elevation", "antennaelevation", "elev"),
        unit="°",
        within=(-90, 90),
        unlike=_NOT_AIM,
    ),
    *POWER_COLUMNS,
)
#: Which of several such columns is meant shows only in whether its cells name patterns.
ANTENNA = replace(
    _SECTORAL,
    name="antenna",
    headers=(
        *("antenna", "pattern", "antenna_file", "antenna_pattern", "pattern_file", "antenne"),
        *("antena", "diagram", "diagramm", "antennendiagramm", "diagramme", "diagrama", "msi"),
        *("antenna_model", "antenna_type", "antennentyp", "ant_model", "model", "file", "datei"),
        "typenbezeichnung",
    ),
    numeric=False,
)
