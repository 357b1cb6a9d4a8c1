"""The most exposed buildings of a run."""

from dataclasses import dataclass

import numpy as np

from quietcell.model.labels import building_labels
from quietcell.model.results import Run
from quietcell_analytics.compliance.findings import judged
from quietcell_analytics.facades import ROOF, floor_name


@dataclass(frozen=True, kw_only=True)
class ExposedBuilding:
    """A building's most exposed point, with the beam aimed at it."""

    osm_id: str
    #: Empty if the map has none.
    name: str
    #: Such as "floor 3" or "roof".
    where: str
    #: Of the point, above the ground.
    height_m: float
    #: From the nearest planned antenna, in a straight line.
    distance_m: float
    e_v_per_m: float
    limit_ratio: float
    #: The same for its facades alone; None if none was assessed.
    facade_e_v_per_m: float | None
    x_m: float
    y_m: float
    #: Its name, else its address, else its street.
    called: str = ""
    #: The greatest behind any of its windows; None for an older run.
    indoor_e_v_per_m: float | None = None

    @property
    def label(self) -> str:
        return self.name or self.called[:1].upper() + self.called[1:] or self.osm_id


def building_name(run: Run, osm_id: str) -> str:
    """The name that the map gives a building, or an empty text."""
    return next((solid.name for solid in run.city.solids_of(osm_id) if solid.name), "")


def building_label(run: Run, osm_id: str) -> str:
    """What to call a building within a sentence: its name, else its address, else its street."""
    return dict(run.findings.far_labels).get(osm_id) or building_labels(run.city, [osm_id])[osm_id]


def exposed_buildings(run: Run, count: int = 10) -> list[ExposedBuilding]:
    """The highest share of the limit first. Points where no limit holds are left out.

    Those with a ``limit_ratio`` above 1 are the buildings in breach.
    """
    values = judged(run.rule, run.assessment.facades)
    worst = values.worst_of_each_building()
    windows = values.take(values.surface != ROOF).worst_of_each_building()
    at_windows = dict(zip(windows.building.tolist(), windows.e_v_per_m.tolist(), strict=True))
    labels = building_labels(run.city, worst.building[:count].tolist())
    indoors: dict[str, float] = {}
    if values.indoor_e_v_per_m is not None:
        rising = np.argsort(values.indoor_e_v_per_m)[: np.count_nonzero(values.surface != ROOF)]
        pairs = values.building[rising].tolist(), values.indoor_e_v_per_m[rising].tolist()
        indoors = dict(zip(*pairs, strict=True))
    masts_m = np.array([one.mast.position_m for one in run.masts])
    distances_m = np.linalg.norm(worst.points_m[:, None] - masts_m, axis=2).min(axis=1)
    return [
        ExposedBuilding(
            osm_id=osm_id,
            name=building_name(run, osm_id),
            where="roof" if worst.surface[row] == ROOF else floor_name(int(worst.floor[row])),
            height_m=float(worst.points_m[row, 2]),
            distance_m=float(distances_m[row]),
            e_v_per_m=float(worst.e_v_per_m[row]),
            limit_ratio=float(worst.limit_ratio[row]),
            facade_e_v_per_m=at_windows.get(osm_id),
            x_m=float(worst.points_m[row, 0]),
            y_m=float(worst.points_m[row, 1]),
            called=labels[osm_id],
            indoor_e_v_per_m=indoors.get(osm_id),
        )
        for row, osm_id in enumerate(worst.building[:count].tolist())
    ]
