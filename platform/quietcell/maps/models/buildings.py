"""The buildings of a city model, each at one level of detail, as features in degrees."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from quietcell.files.messages import quoted
from quietcell.maps.attributes import Attributes, is_wanted
from quietcell.maps.features import Feature, Form, Log, RawMap, moved_roof, printable
from quietcell.maps.heights import MAX_HEIGHT_M
from quietcell.maps.models.objects import BUILDINGS, CityObject, Surface
from quietcell.maps.models.prisms import MIN_CLEARANCE_M, lowest_z, plan_of, prisms_of
from quietcell.maps.official import require_rows
from quietcell.maps.options import MapOptions
from quietcell.maps.quantities import METRES_PER_FOOT
from quietcell.maps.systems import Placement, height_unit_m, parse_crs
from quietcell.model.city import Footprint
from quietcell.model.projection import Floats, Projection, utm_epsg
from quietcell_tracer.errors import InputError

MAX_SURFACES = 20_000
MIN_PRISM_M2 = 0.02
#: A foot this far below those of all but one of its nearest neighbours is a fault. Assumptions.
MAX_SUNK_M = 50.0
NEIGHBOURS = 6

_BUILDING, _PART = {"building": "yes"}, {"building:part": "yes"}


def read_city_model(objects: Iterable[CityObject], source: MapOptions, log: Log) -> RawMap:
    """Only prisms and the attributes that are read stay in memory, not the surfaces."""
    if source.layer is not None:
        raise InputError("a city model has no layers: leave out --layer")
    model = _Model(source, log)
    for each in objects:
        model.add(each)
    return model.finish()


class _Model:
    def __init__(self, source: MapOptions, log: Log) -> None:
        self.source, self.log = source, log
        self.wanted_lod = _wanted_lod(source.lod)
        self.placements: dict[str | None, Placement] = {}
        self.projection: Projection | None = None
        #: In the metres of ``projection``, each with its index in ``rows``.
        self.features: list[tuple[Feature, int]] = []
        self.rows: list[dict[str, str]] = []
        #: For each id, a corner of each building that came with it.
        self.corners: dict[str, set[bytes]] = defaultdict(set)
        self.lods: Counter[str] = Counter()
        self.relief: list[Floats] = []

    def add(self, whole: CityObject) -> None:
        if whole.kind not in BUILDINGS:
            self._add_other(whole)
            return
        require_rows(len(self.rows) + 1)
        members = [whole, *(child for child in whole.children if child.kind in BUILDINGS)]
        if not self._is_new(members):
            return
        osm_id = _id(whole)
        for fitting in (child for child in whole.children if child.kind not in BUILDINGS):
            self._add_other(fitting)
        before = len(self.features)
        if lod := _lod_of(members, self.wanted_lod):
            self._add_members(members, lod)
        if len(self.features) > before:
            self.lods[lod] += 1
        else:
            flaw = next(filter(None, (member.flaw for member in members)), "it has no geometry")
            self.log.skip(osm_id, _BUILDING, flaw)

    def _is_new(self, members: Sequence[CityObject]) -> bool:
        """Tiles repeat the buildings on their border. Two that only share an id are both kept."""
        whole, seen = members[0], self.corners[_id(members[0])]
        firsts = (s.rings[0] for m in members for level in m.surfaces.values() for s in level)
        corner = next(firsts, np.empty(0))[:1].tobytes()
        if corner in seen:
            self.log.repair(_id(whole), _BUILDING, "it is given twice; kept the first")
            return False
        seen.add(corner)
        if len(seen) > 1:
            whole.id += f"~{len(seen)}"
            self.log.repair(_id(whole), _BUILDING, "another building has its id; numbered it")
        return True

    def _add_other(self, other: CityObject) -> None:
        triangles = [s.rings[0][:3] for level in other.surfaces.values() for s in level]
        triangles = [corners for corners in triangles if len(corners) == 3]
        if triangles and np.isfinite(triangles).all():
            self.relief.append(self._in_metres(np.concatenate(triangles), other).reshape(-1, 3, 3))
        else:
            self.log.skip(_id(other), {}, f"its type is {quoted(other.kind)}, not a building")

    def _in_metres(self, points: Floats, owner: CityObject) -> Floats:
        stated = self.source.crs or owner.crs
        if stated not in self.placements:
            official = owner.official_axes and not self.source.crs
            placement = Placement(parse_crs(stated), points[0], official_axes=official)
            self.placements[stated] = placement
            self.log.notes.append(placement.note)
        placement = self.placements[stated]
        lon, lat = placement.lonlat(points[:, 0], points[:, 1])
        self.projection = self.projection or Projection(utm_epsg(float(lon[0]), float(lat[0])))
        units_m = {"m": 1.0, "ft": METRES_PER_FOOT, None: height_unit_m(placement.crs)}
        z_m = points[:, 2] * units_m[self.source.height_unit]
        return np.column_stack([*self.projection.to_metres(lon, lat), z_m])

    def _surfaces_m(self, member: CityObject, lod: str, whole: CityObject) -> list[Surface]:
        """Empty, with the member's flaw set, if they cannot be used."""
        surfaces = [s for s in member.surfaces[lod] if len(s.rings[0]) >= 3]
        if not 0 < len(surfaces) <= MAX_SURFACES:
            member.flaw = f"it has {len(surfaces):,} surfaces, and the limit is {MAX_SURFACES:,}"
            return []
        rings = [ring for surface in surfaces for ring in surface.rings]
        points = np.concatenate(rings)
        if np.isfinite(points).all():
            if member.terrain_z is not None:
                points = np.vstack([points, [*points[0, :2], member.terrain_z]])
            points = self._in_metres(points, whole)
        if not np.isfinite(points).all() or (np.ptp(points, axis=0) > 10 * MAX_HEIGHT_M).any():
            member.flaw = "its coordinates are damaged"
            return []
        member.terrain_z = None if member.terrain_z is None else float(points[-1, 2])
        pieces = iter(np.split(points, np.cumsum([len(ring) for ring in rings])))
        return [Surface([next(pieces) for _ in each.rings], each.kind) for each in surfaces]

    def _add_members(self, members: Sequence[CityObject], lod: str) -> None:
        whole = members[0]
        chosen = [(m, self._surfaces_m(m, lod, whole)) for m in members if lod in m.surfaces]
        for member in (m for m in members if lod not in m.surfaces and m.surfaces):
            # The whole often repeats its parts at a coarser level, or the reverse.
            other = _lod_of([member], float(lod))
            surfaces = self._surfaces_m(member, other, whole)
            plan, covered = plan_of(surfaces), plan_of(s for _, each in chosen for s in each)
            if member is whole and float(other) < 1:
                continue
            if plan.difference(covered).area > plan.area / 2:
                self.log.repair(_id(member), _PART, f"it lacks LoD {lod}; took LoD {other}")
                chosen.append((member, surfaces))
            elif member is not whole:
                self.log.skip(_id(member), _PART, f"the building covers it at LoD {lod}")
                member.kind = ""
        chosen = [(member, surfaces) for member, surfaces in chosen if surfaces]
        used = self._add_chosen(chosen, whole, lod) if chosen else []
        for member in members if used else ():
            if any(member is each for each in used) or member is whole:
                if member.flaw:
                    self.log.repair(_id(member), _BUILDING, f"{member.flaw}; kept the rest")
            elif member.kind:
                self.log.skip(_id(member), _PART, member.flaw or "it has no geometry")

    def _add_chosen(
        self, chosen: Sequence[tuple[CityObject, list[Surface]]], whole: CityObject, lod: str
    ) -> list[CityObject]:
        """Add the members that stand above the building's foot, and return them."""
        stated = [member.terrain_z for member, _ in chosen if member.terrain_z is not None]
        foot_z = min(stated or [lowest_z(surfaces) for _, surfaces in chosen])
        used = []
        for member, surfaces in chosen:
            z = np.concatenate([surface.rings[0][:, 2] for surface in surfaces])
            flat = float(lod) < 1 or (np.ptp(z) < 0.01 and len(chosen) == 1)
            shapes: list[tuple[Footprint, Form | None]]
            if flat:  # A footprint, whose height is among the attributes.
                shapes = [(plan_of(surfaces), None)]
            else:
                shapes = [
                    (p.footprint, Form(p.top_m, p.base_m, round(foot_z, 3), p.roof))
                    for p in prisms_of(surfaces, foot_z)
                ]
            if shapes := [(plan, form) for plan, form in shapes if plan.area >= MIN_PRISM_M2]:
                row = {**member.attributes, **whole.attributes}
                row |= {k: v for k, v in member.attributes.items() if "toreys" in k or flat}
                asked = (self.source.height_column or "").lower()
                self.rows.append(
                    {k: v for k, v in row.items() if is_wanted(k) or k.lower() == asked}
                )
                self.features += [
                    (Feature(_id(whole), _BUILDING, plan, form=form), len(self.rows) - 1)
                    for plan, form in shapes
                ]
                used.append(member)
            else:
                member.flaw = member.flaw or "its surfaces enclose nothing above the ground"
        return used

    def finish(self) -> RawMap:
        if not self.features or self.projection is None:
            return RawMap([])
        shaped = {row for feature, row in self.features if feature.form}
        if self.source.height_column and len(shaped) == len(self.rows):
            raise InputError("its heights are those of its 3D shapes: leave out --height-column")
        levels = ", ".join(f"{count:,} at LoD {lod}" for lod, count in sorted(self.lods.items()))
        self.log.notes.append(f"Buildings by the level of detail that is read: {levels}.")
        features = [feature for feature, _ in self.features]
        if not (self.source.terrain or self.source.fetch_terrain):
            features = _with_sunk_feet_raised(features, self.log)
        if tops_m := [feature.form.top_m for feature in features if feature.form]:
            units_m = [height_unit_m(each.crs) for each in self.placements.values()]
            feet = self.source.height_unit == "ft" or (
                not self.source.height_unit and min(units_m) < 1
            )
            self.log.notes.append(
                f"Heights are those of the 3D shapes, in {'feet' if feet else 'metres'} above each"
                f" building's foot: {min(tops_m):.1f} to {max(tops_m):.1f} m."
            )
        headers = list(dict.fromkeys(key for row in self.rows for key in row))
        skip = len(shaped) == len(self.rows)
        tags = Attributes(headers, self.rows, self.source, self.log, heights=not skip).tags
        to_degrees = self.projection.geometry_to_lonlat
        plans = to_degrees([feature.geometry for feature in features])
        features = [
            replace(
                moved_roof(feature, self.projection.to_lonlat),
                tags={**tags[row], "building": tags[row].get("building:use") or "yes"},
                geometry=plan,
            )
            for feature, (_, row), plan in zip(features, self.features, plans, strict=True)
        ]
        relief = np.concatenate(self.relief) if self.relief else None
        if relief is not None:
            relief[..., 0], relief[..., 1] = self.projection.to_lonlat(*relief.T[:2].swapaxes(1, 2))
        return RawMap(
            features,
            credit=self.source.credit or f"Buildings from {Path(self.source.path or '').name}",
            relief=relief,
            crs=next(iter(self.placements.values())).crs.to_string(),
        )


def _id(item: CityObject) -> str:
    return f"feature/{printable(item.id)}"


def _wanted_lod(text: str | None) -> float | None:
    level = (text or "").lower().removeprefix("lod").strip()
    if text is not None and level not in [
        f"{a}{b}" for a in "01234" for b in ("", ".0", ".1", ".2", ".3")
    ]:
        raise InputError(f"--lod is a level such as 1, 2 or 2.2, not {quoted(text)}")
    # A whole level includes its refinements.
    return None if text is None else float(level) + 0.5 * ("." not in level)


def _lod_of(members: Sequence[CityObject], wanted: float | None) -> str:
    """The highest level up to the wanted one, else the next above. A solid before a footprint."""
    levels = sorted({lod for member in members for lod in member.surfaces}, key=float)
    if wanted is None or wanted >= 1:
        levels = [lod for lod in levels if float(lod) >= 1] or levels
    fitting = [lod for lod in levels if float(lod) <= (2.5 if wanted is None else wanted)]
    return fitting[-1] if fitting else next(iter(levels), "")


def _with_sunk_feet_raised(features: list[Feature], log: Log) -> list[Feature]:
    """A wall that a fault has drawn far into the ground would make a tower of its building."""
    firsts = {
        feature.osm_id: (feature.geometry, feature.form) for feature in features if feature.form
    }
    if len(firsts) < 4:
        return features
    feet_m = np.array([form.foot_m for _, form in firsts.values()])
    places = shapely.bounds([plan for plan, _ in firsts.values()])[:, :2]
    nearest = KDTree(places).query(places, k=min(NEIGHBOURS + 1, len(firsts)))[1]
    around_m = np.sort(feet_m[nearest[:, 1:]], axis=1)
    depths_m = np.where(around_m[:, 1] - feet_m > MAX_SUNK_M, np.median(around_m, 1) - feet_m, 0)
    depth_of = dict(zip(firsts, depths_m.tolist(), strict=True))
    for feature in features:  # One that lies wholly lower stands in a valley.
        if feature.form and feature.form.top_m < depth_of[feature.osm_id] + MIN_CLEARANCE_M / 2:
            depth_of[feature.osm_id] = 0
    raised = []
    for feature in features:
        if (form := feature.form) and (depth_m := depth_of[feature.osm_id]):
            reason = f"its foot lies {depth_m:.0f} m below its neighbours'; raised it to theirs"
            log.repair(feature.osm_id, _BUILDING, reason)
            top_m, foot_m = form.top_m - depth_m, round(form.foot_m + depth_m, 3)
            roof = form.roof if form.roof and form.roof.height_m <= top_m else None
            feature = replace(feature, form=Form(top_m, 0, foot_m, roof))
        raised.append(feature)
    return raised
