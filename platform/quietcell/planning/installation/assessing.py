"""From a site and its places to the verdict."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from quietcell.files.messages import quoted
from quietcell.model.assessment import AssessedPlace, Assessment, ExclusionZone, ListedPlace, Method
from quietcell.planning.installation.judging import Exposure
from quietcell.planning.installation.places import Points, listed_points, mapped_points, own_roofs
from quietcell.planning.installation.site import Site, some_of
from quietcell.version import __version__
from quietcell_analytics.facades import FLOOR_HEIGHT_M
from quietcell_analytics.installation.remedies import Indices, round_down
from quietcell_analytics.installation.sheet import FIELD_AT_1_M, sector_erp_w, sheet_lines
from quietcell_analytics.installation.zones import exclusion_zone
from quietcell_analytics.limits import INDOORS, PLACE_KINDS, ROOF, TERRACE
from quietcell_tracer import InputError

#: From a map, so many of each kind are reported, and all that fail.
_REPORTED = {INDOORS: 10, ROOF: 3}
_REPORTED_SCHOOLS = 6
#: Traced are the sheet's worst points: so many of each kind, and each that a margin of 6 dB for
#: reflections would bring to its limit, up to a number in all.
_TRACED_OF_A_KIND, _TRACED_MARGIN, _MOST_TRACED = 250, 4.0, 4_000
_TRACED_APART_M = 2.0
#: A panel antenna's far field begins further away than this.
_NEAR_FIELD_M = 3.0
_DRAWN_M = 350.0


def assessment_of(
    site: Site,
    listed: Sequence[ListedPlace] | None,
    *,
    name: str,
    method: Method,
    pattern_cap_db: float,
) -> Assessment:
    """Judge the listed places, or without a list the worst ones of the site's map."""
    if listed is None:
        points = _search(site, method, pattern_cap_db)
    else:
        points = listed_points(site, listed)
        buried = [place.name for place in listed if place.height_m < 0]
        if buried and (site.terrain or method == "traced"):
            raise InputError(
                f"{some_of(buried)} would lie below the ground. Only a sheet with no terrain can"
                " count heights from one level: give each above its own ground"
            )
    exposure = Exposure(site, points, listed, pattern_cap_db=pattern_cap_db, method=method)
    places = exposure.places(_reported(exposure) if listed is None else np.arange(len(points)))
    worst = float(exposure.ratio.max())
    erp_w, mhz = sector_erp_w(site.main), [emitter.frequency_mhz for emitter in site.main]
    if method == "traced" and worst <= 1:
        sheet = Exposure(site, points, listed, pattern_cap_db=pattern_cap_db)
        if not (top := sheet.worst()).complies:
            site.warnings.append(
                f"By the sheet, which is what an authority checks, the site fails:"
                f" {quoted(top.name)} gets {top.sheet_e_v_per_m:.3g} V/m, against"
                f" {top.limit_v_per_m:.3g} V/m."
            )
    return Assessment(
        name=name,
        created_at=datetime.now(UTC),
        version=__version__,
        rule=site.rule,
        method=method,
        pattern_cap_db=pattern_cap_db,
        frame=site.frame,
        antennas=site.antennas,
        places=tuple(places),
        complies=worst <= 1,
        limit_v_per_m=site.limit_v_per_m,
        sector_erp_w=erp_w,
        perimeter_m=site.perimeter_m,
        objection_distance_m=site.rule.objection_distance_m(erp_w=erp_w, frequencies_mhz=mhz),
        remedies=tuple(exposure.remedies()),
        passing_power_share=round_down(1 / worst) if worst > 1 else None,
        zones=tuple(_zones(site, pattern_cap_db)),
        buildings=site.outlines(site.masts.buffer(_DRAWN_M)),
        warnings=(*site.warnings, *_warnings(site, places, pattern_cap_db)),
        notes=(*site.notes, *_notes(site, exposure, places)),
        map_credit=site.city.credit,
    )


def _search(site: Site, method: Method, pattern_cap_db: float) -> Points:
    """The map's points where the rule holds; for tracing, those of them that can matter."""

    def by_sheet(points: Points) -> Exposure:
        return Exposure(site, points, None, pattern_cap_db=pattern_cap_db)

    points = mapped_points(site, lambda some: by_sheet(some).ratio)
    closed = (points.kind == ROOF) & np.array([one in site.own_buildings for one in points.osm_id])
    if site.own_buildings:
        _look_beneath(site, own_roofs(site, points.take(closed)), by_sheet)
    covered = [kind for kind in PLACE_KINDS if site.rule.limits_at(kind)]
    covered += [ROOF] * (TERRACE in covered)
    if (judged := ~closed & np.isin(points.kind, covered)).any():
        points = points.take(judged)
    site.notes.append(
        f"The places are the worst of {len(points):,} points within {site.radius_m:.0f} m of the"
        " antennas: outside the walls of every floor, on flat roofs and 1.5 m above open ground."
        " Every building is taken to be lived in, with windows in every wall and floors of 3 m."
    )
    if not site.solids:
        site.warnings.append(
            "The map has no building near the antennas: only the ground is judged."
        )
    # The formula's own reach, without the ground's share.
    needed_m = FIELD_AT_1_M * sum(e.erp_w for e in site.emitters) ** 0.5 / site.limit_v_per_m
    if needed_m > site.radius_m or not site.city.extent.covers(site.masts.buffer(needed_m)):
        site.warnings.append(
            f"The limit could be reached up to {needed_m:,.0f} m away, and the map or the search"
            " ends before that. Buildings beyond are not assessed."
        )
    if method == "sheet":
        return points
    ratio = by_sheet(points).ratio
    falling = np.argsort(-ratio, kind="stable")
    chosen = np.zeros(len(points), bool)
    chosen[falling[: 2 * _TRACED_OF_A_KIND]] = True
    # Of other points that lie close together, the worst stands for all.
    keys = np.column_stack(
        [points.points_m // _TRACED_APART_M, points.kind == ROOF, points.sensitive]
    )
    falling = falling[np.sort(np.unique(keys[falling], axis=0, return_index=True)[1])]
    chosen[points.worst_of_each(ratio)[:_TRACED_OF_A_KIND]] = True
    for kind, sensitive in set(zip(points.kind.tolist(), points.sensitive.tolist(), strict=True)):
        such = (points.kind == kind) & (points.sensitive == sensitive)
        chosen[falling[such[falling]][:_TRACED_OF_A_KIND]] = True
    close = falling[~chosen[falling] & (ratio[falling] * _TRACED_MARGIN > 1)]
    chosen[close[: max(_MOST_TRACED - chosen.sum(), 0)]] = True
    if left := ratio[falling[~chosen[falling]]].max(initial=0):
        (site.warnings if left > 1 else site.notes).append(
            f"The {chosen.sum():,} points that are worst by the sheet were traced, about 2 m"
            f" apart. By the sheet, points elsewhere reach at most {left**0.5:.0%} of their limit."
        )
    return points.take(chosen)


def _look_beneath(site: Site, roofs: Points, by_sheet: Callable[[Points], Exposure]) -> None:
    """A map tells neither who may walk on the antennas' roof, nor what it is made of."""
    if not len(roofs):
        return
    top = by_sheet(roofs).worst()
    (site.notes if top.complies else site.warnings).append(
        "The roof beneath the antennas is taken to be closed to the public. By the sheet it"
        f" gets up to {top.e_v_per_m:.3g} V/m, against {top.limit_v_per_m:.3g} V/m."
    )
    rooms_m = roofs.points_m - (0, 0, FLOOR_HEIGHT_M)
    if not (room := by_sheet(Points.of(rooms_m, INDOORS, roofs.osm_id)).worst()).complies:
        needed_db = math.ceil(room.attenuation_db + 10 * math.log10(room.limit_ratio))
        site.warnings.append(
            "The top floor beneath the antennas is judged only at its windows. By the sheet its"
            f" rooms get up to {room.e_v_per_m:.3g} V/m, against {room.limit_v_per_m:.3g} V/m, so"
            f" they pass only under a roof of {needed_db} dB or more, with no skylight."
        )


def _reported(exposure: Exposure) -> Indices:
    points, counts, kept = exposure.points, Counter[str](), []
    for index in points.worst_of_each(exposure.ratio).tolist():
        kind = "school" if points.sensitive[index] else points.kind[index]
        counts[kind] += 1
        most = _REPORTED_SCHOOLS if kind == "school" else _REPORTED.get(kind, 1)
        if counts[kind] <= most or exposure.ratio[index] > 1:
            kept.append(index)
    return np.array(kept, np.intp)


def _zones(site: Site, pattern_cap_db: float) -> Iterator[ExclusionZone]:
    for people, limit in (("public", site.rule.public), ("workers", site.rule.workers)):
        if limit is not None:
            zone = exclusion_zone(
                site.emitters,
                site.limits_v_per_m(limit),
                pattern_cap_db=pattern_cap_db,
                field_factor=site.rule.ground_reflection_factor,
            )
            yield ExclusionZone(people=people, limit=limit.title, zone=zone)


def _warnings(site: Site, places: Sequence[AssessedPlace], pattern_cap_db: float) -> Iterator[str]:
    if guessed := [a.name for a in site.antennas if a.pattern.endswith("(assumed)")]:
        yield (
            f"No pattern is given for {some_of(guessed)}, so a generic one stands in. An authority"
            " needs the vendor's."
        )
    if reduced := [antenna.name for antenna in site.antennas if antenna.power_factor < 1]:
        yield (
            f"A power factor lowers the listed ERP of {some_of(reduced)}. Leave it out if that ERP"
            " already holds it, as on a Swiss sheet."
        )
    masts_m = np.array([emitter.position_m for emitter in site.emitters])
    distances_m = (np.linalg.norm(masts_m - (p.x_m, p.y_m, p.z_m), axis=1).min() for p in places)
    if near := [p.name for p, d in zip(places, distances_m, strict=True) if d < _NEAR_FIELD_M]:
        yield (
            f"Within {_NEAR_FIELD_M:g} m of an antenna, a far-field value is only indicative:"
            f" {some_of(near)}."
        )
    threshold = site.rule.atypical_v_per_m
    if threshold and (high := [p.name for p in places if p.checked_e_v_per_m > threshold]):
        yield f"Above {threshold:g} V/m a point is atypical and needs a look: {some_of(high)}."
    if apart := [site.names[index] for group in site.installations[1:] for index in group]:
        alone = " alone, and a place shows the one that comes nearest to it"
        yield (
            f"Beyond the first antenna's perimeter lie {some_of(apart)}. Each installation is held"
            f" to the limit of its own bands{alone * (not site.rule.counts_other_sources)}."
        )
    if zoned := _in_the_zone(site, [place for place in places if place.complies], pattern_cap_db):
        yield (
            "The exclusion zone for the public, which adds the ground's reflection, takes in"
            f" {some_of(zoned)}."
        )


def _in_the_zone(site: Site, places: Sequence[AssessedPlace], pattern_cap_db: float) -> list[str]:
    points_m = np.reshape([(p.x_m, p.y_m, p.z_m) for p in places], (-1, 3))
    ratio = np.zeros(len(places))
    for emitter, limit in zip(site.emitters, site.limits_v_per_m(site.rule.public), strict=True):
        ratio += sheet_lines(emitter, points_m, pattern_cap_db=pattern_cap_db).e_squared / limit**2
    inside = ratio * site.rule.ground_reflection_factor**2 > 1
    return [places[index].name for index in np.flatnonzero(inside).tolist()]


def _notes(site: Site, exposure: Exposure, places: Sequence[AssessedPlace]) -> Iterator[str]:
    if site.has_map and site.solids:
        yield (
            f"The map has {site.city.building_count:,} buildings here, and the heights of"
            f" {site.city.estimated_height_share:.0%} of them are estimated."
        )
    yield (
        "Antennas and places stand on the map's terrain."
        if site.terrain
        else "The ground is taken to be level, so all heights count from one level."
    )
    if site.rule.ordinary and all(site.rule.covers(place.kind) for place in places):
        yield "No place of short stay is listed, such as a roof. A permit also needs the worst one."
    if exposure.tracing and not site.solids:
        yield "With no buildings, only the direct ray and the ground's reflection are traced."
    if exposure.tracing and (count := int(exposure.tracing.indoors.sum())):
        yield (
            f"Places inside a building: {count:,}. Each gets the field outside its nearest wall, or"
            " along the straight line to the antenna if that is greater, less its attenuation."
        )
    if any(place.e_v_per_m != place.checked_e_v_per_m for place in places):
        yield (
            "A building's type gives the median field indoors, by ITU-R P.2109. Half of all rooms"
            " get more, so the limit is checked without that loss."
        )
