"""An installation held against a limit: its antennas, the places around it, and the verdict."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

import numpy as np
import shapely

from quietcell.files.reading import Reading
from quietcell.model.projection import Floats, Projection
from quietcell.model.sites import ExistingSite
from quietcell_analytics.installation.sheet import Emitter, Range
from quietcell_analytics.installation.zones import Zone
from quietcell_analytics.limits import INDOORS, Rule

Method = Literal["sheet", "traced"]
#: Which way a list's positive tilts point. On a Swiss sheet it is up.
TiltSign = Literal["down", "up"]


@dataclass(frozen=True, kw_only=True)
class ListedAntenna:
    """A row of a list of antennas: a site, and what its licence allows."""

    site: ExistingSite
    operator: str = ""
    #: None where only the site's own direction is licensed.
    azimuth_range_deg: Range | None = None
    tilt_range_deg: Range | None = None
    electrical_tilt_range_deg: Range | None = None
    sub_arrays: int = 1
    power_lock: bool = False
    #: The share of the listed power that the operator claims for the limit check.
    power_factor: float | None = None


@dataclass(frozen=True, kw_only=True)
class ListedPlace:
    """A row of a list of places."""

    name: str
    #: Longitude and latitude; in a list of local metres, east and north.
    position: tuple[float, float]
    height_m: float
    #: One of ``limits.PLACE_KINDS``.
    kind: str = INDOORS
    attenuation_db: float | None = None
    building_type: str | None = None


@dataclass(frozen=True)
class Frame:
    """Metres to the true east and north of an origin, and where they lie on a map."""

    #: Of the map's UTM zone. None for local metres that are not tied to the Earth.
    epsg: int | None = None
    origin_m: tuple[float, float] = (0.0, 0.0)
    #: The bearing of the map's y axis from true north.
    convergence_deg: float = 0.0

    @classmethod
    def at(cls, lon: float, lat: float, projection: Projection) -> "Frame":
        origin_m = projection.to_metres(lon, lat)
        return cls(projection.epsg, origin_m, projection.convergence_deg(*origin_m))

    def to_map(self, xy_m: Floats) -> Floats:
        return np.asarray(xy_m @ self._turn + self.origin_m)

    def from_map(self, xy_m: Floats) -> Floats:
        return np.asarray((xy_m - self.origin_m) @ self._turn.T)

    def to_lonlat(self, xy_m: Floats) -> Floats | None:
        """Of points of shape (n, 2). None for local metres."""
        if self.epsg is None:
            return None
        return np.column_stack(Projection(self.epsg).to_lonlat(*self.to_map(xy_m).T))

    @property
    def _turn(self) -> Floats:
        cos, sin = (
            np.cos(np.radians(self.convergence_deg)),
            np.sin(np.radians(self.convergence_deg)),
        )
        return np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True, kw_only=True)
class AssessedAntenna:
    """One antenna on one band."""

    #: Its own, with a number added if the list has that name twice.
    name: str
    operator: str
    pattern: str
    lon: float | None
    lat: float | None
    height_m: float
    #: As listed. The emitter's is this times ``power_factor``.
    erp_w: float
    power_factor: float
    emitter: Emitter


@dataclass(frozen=True, kw_only=True)
class SheetLine:
    """One antenna at one place, as in ``sheet.Lines``."""

    antenna: str
    erp_w: float
    horizontal_distance_m: float
    height_difference_m: float
    distance_m: float
    azimuth_deg: float
    depression_deg: float
    critical_azimuth_deg: float
    critical_tilt_deg: float
    horizontal_loss_db: float
    vertical_loss_db: float
    pattern_loss_db: float
    #: By the sheet, after the place's attenuation.
    e_v_per_m: float
    traced_e_v_per_m: float | None = None
    #: For this antenna's band, of the limit that the place comes nearest to.
    limit_v_per_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class AssessedPlace:
    """A place from the list, or the worst point of something on the map."""

    name: str
    #: One of ``limits.PLACE_KINDS``.
    kind: str
    #: The map's id of the building or the school; empty for others.
    osm_id: str
    lon: float | None
    lat: float | None
    #: East and north of the origin, and above the ground at the origin.
    x_m: float
    y_m: float
    z_m: float
    #: Above the ground at the place.
    height_m: float
    #: δ, as the limit check takes it.
    attenuation_db: float
    building_type: str | None
    #: By the chosen method. With a ``building_type``, the median indoors by ITU-R P.2109.
    e_v_per_m: float
    #: What is held against the limit: the same, but never lowered by a ``building_type``.
    checked_e_v_per_m: float
    #: The sheet's counterpart of ``checked_e_v_per_m``.
    sheet_e_v_per_m: float
    #: The limit that the place comes nearest to, and its field for this place's mix of bands.
    limit: str
    limit_v_per_m: float
    #: In power density: the square of ``checked_e_v_per_m`` over ``limit_v_per_m``.
    limit_ratio: float
    complies: bool
    #: The antenna with the greatest part in ``limit_ratio``, and that part from 0 to 1.
    cause: str
    cause_share: float
    #: Empty for the less exposed places of a very long list.
    lines: tuple[SheetLine, ...]


@dataclass(frozen=True, kw_only=True)
class Change:
    """What to list for one antenna: either the power, or the tilts."""

    antenna: str
    erp_w: float
    #: Both are None if no tilt is enough without harming another place.
    tilt_range_deg: Range | None
    electrical_tilt_range_deg: Range | None


@dataclass(frozen=True, kw_only=True)
class Remedy:
    """How some failing places would pass: with all these powers, or with all these tilts."""

    #: The main cause at the worst of the places.
    antenna: str
    places: tuple[str, ...]
    #: To that antenna; and if it alone is not enough, to those that add most beside it.
    changes: tuple[Change, ...]


@dataclass(frozen=True, kw_only=True)
class ExclusionZone:
    """Where the public, or workers, must not be while the antennas send."""

    #: ``public`` or ``workers``.
    people: str
    limit: str
    zone: Zone


@dataclass(frozen=True, kw_only=True)
class Outline:
    """A building to draw, in the assessment's own metres."""

    footprint: shapely.Geometry
    bottom_m: float
    top_m: float


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What ``assess`` returns and stores. It holds all that its PDF and its KML show."""

    name: str
    created_at: datetime
    #: Of quietcell.
    version: str
    rule: Rule
    method: Method
    pattern_cap_db: float
    frame: Frame
    antennas: tuple[AssessedAntenna, ...]
    #: In the list's order; from a map, the highest share of a limit first.
    places: tuple[AssessedPlace, ...]
    complies: bool
    #: The rule's own value for these bands; the lowest, where each band has one.
    limit_v_per_m: float
    #: The greatest sum of ERP in a sector of 90°, which the next two follow from. All three are of
    #: the first antenna's installation.
    sector_erp_w: float
    perimeter_m: float | None
    objection_distance_m: float | None
    remedies: tuple[Remedy, ...]
    #: The share of their power with which all antennas together pass. None if they do already.
    passing_power_share: float | None
    zones: tuple[ExclusionZone, ...]
    buildings: tuple[Outline, ...]
    #: Sentences: what needs attention, and what was assumed for this site.
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    map_credit: str
    #: Each input file's name and SHA-256.
    inputs: tuple[tuple[str, str], ...] = ()
    #: How the list of antennas was read, and then that of the places.
    readings: tuple[Reading, ...] = ()
    #: None if it is not stored.
    assessment_id: int | None = None

    @property
    def worst_places(self) -> list[AssessedPlace]:
        """The places, the highest share of a limit first."""
        return sorted(self.places, key=lambda place: -place.limit_ratio)

    def to_dict(self) -> dict[str, Any]:
        """The plain values that ``assess --json`` prints."""
        plain = (
            *("assessment_id", "name", "complies", "limit_v_per_m", "method", "pattern_cap_db"),
            *("sector_erp_w", "perimeter_m", "objection_distance_m", "passing_power_share"),
        )
        return {key: getattr(self, key) for key in plain} | {
            "rule": self.rule.name,
            "max_limit_ratio": self.worst_places[0].limit_ratio,
            "created_at": self.created_at.isoformat(),
            "antennas": [_antenna_values(antenna) for antenna in self.antennas],
            "places": [
                vars(place) | {"lines": [dict(vars(line)) for line in place.lines]}
                for place in self.places
            ],
            "remedies": [asdict(remedy) for remedy in self.remedies],
            "zones": [
                {"people": one.people, "limit": one.limit}
                | {key: getattr(one.zone, key) for key in ("reach_m", "bottom_m", "top_m")}
                for one in self.zones
            ],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "readings": [reading.to_dict() for reading in self.readings],
        }


def _antenna_values(antenna: AssessedAntenna) -> dict[str, Any]:
    values = dict(vars(antenna))
    emitter = values.pop("emitter")
    return values | {
        "x_m": emitter.position_m[0],
        "y_m": emitter.position_m[1],
        "frequency_mhz": emitter.frequency_mhz,
        "azimuth_range_deg": emitter.azimuth_deg,
        "tilt_range_deg": emitter.tilt_deg,
        "electrical_tilt_range_deg": emitter.electrical_tilt_deg,
    }


@dataclass(frozen=True, kw_only=True)
class AssessmentInfo:
    """A row of the view ``assessments``."""

    assessment_id: int
    name: str
    rule: str
    method: str
    complies: bool
    max_limit_ratio: float
    antennas: int
    places: int
    created_at: datetime
