"""The map of the exposure from a city's imported sites."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

#: A tile's side is the whole number of cells nearest to this.
TILE_M = 500.0
DEFAULT_SPACING_M, MIN_SPACING_M, MAX_SPACING_M = 5.0, 2.0, 50.0
#: 2,500 km².
MAX_TILES = 10_000
#: France's threshold for atypical points.
DEFAULT_THRESHOLD_V_PER_M = 6.0

#: A square's source as it is stored. The SQL function ``ambient_at`` spells them out.
TRACED, INTERPOLATED, ESTIMATED, INDOORS, MISSING = b"t", b"i", b"e", b"w", b"m"


def tile_cells(spacing_m: float) -> int:
    return round(TILE_M / spacing_m)


@dataclass(frozen=True, kw_only=True, eq=False)
class AmbientTile:
    """Square arrays whose row 0 is the southernmost. Indoors they hold the nearest street's."""

    #: Counted in tiles from the origin of the city's UTM zone.
    column: int
    row: int
    e_v_per_m: NDArray[np.float32]
    high_v_per_m: NDArray[np.float32]
    limit_ratio: NDArray[np.float32]
    assumed_share: NDArray[np.float32]
    source: NDArray[np.bytes_]

    @property
    def outdoors(self) -> NDArray[np.bool_]:
        return ~np.isin(self.source, [INDOORS, MISSING])


@dataclass(frozen=True, kw_only=True)
class AmbientPoint:
    """The row of ``ambient_at``. The values are None indoors, and where there is no map."""

    #: The planning model's median, with every site at its full power.
    e_v_per_m: float | None
    #: Of ``high_v_per_m``, in power density.
    limit_ratio: float | None
    source: Literal["traced", "interpolated", "estimated", "indoors", "missing"]
    #: With no trees or clutter assumed.
    high_v_per_m: float | None
    #: The most that sites too far away to be traced could give, each in sight and aimed here.
    distant_v_per_m: float | None
    #: The share of the power density that comes from sites whose power is only assumed.
    assumed_share: float | None
    rule: str | None
    #: Whether the city or a list of sites was imported or removed since.
    outdated: bool | None


@dataclass(frozen=True, kw_only=True)
class AmbientSpot:
    """The strongest cell of a patch of ground above the threshold."""

    lon: float
    lat: float
    high_v_per_m: float
    e_v_per_m: float
    limit_ratio: float
    assumed_share: float
    nearest_site: str
    nearest_site_m: float


@dataclass(frozen=True, kw_only=True)
class AmbientMap:
    """What a city's map holds within some bounds. The figures are None until a tile is done."""

    city: str
    spacing_m: float
    #: West, south, east and north in degrees; None for the whole city.
    bbox: tuple[float, float, float, float] | None
    tiles: int
    #: Those that this call computed or queued, those that still wait, and those that failed.
    tiles_renewed: int
    tiles_waiting: int
    tiles_failed: int
    #: The antennas that count, and those of them whose power is only assumed.
    sites: int
    sites_with_assumed_power: int
    #: Outdoors.
    cells: int
    area_km2: float
    mean_v_per_m: float | None
    max_v_per_m: float | None
    max_high_v_per_m: float | None
    max_limit_ratio: float | None
    rule: str | None
    #: The mean if the assumed powers are all 10 dB lower, or 10 dB higher.
    mean_range_v_per_m: tuple[float, float] | None
    #: The greatest of any tile.
    distant_v_per_m: float | None
    threshold_v_per_m: float
    area_over_threshold_m2: float
    #: The strongest first.
    spots: tuple[AmbientSpot, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
