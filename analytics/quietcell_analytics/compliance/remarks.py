"""What a limit check tells its reader, as sentences."""

from collections.abc import Callable, Mapping, Sequence

from quietcell_analytics.compliance.findings import Assessment, buildings_over_limit
from quietcell_analytics.compliance.points import CheckPoints
from quietcell_analytics.compliance.powers import Plan, Powers
from quietcell_analytics.facades import floor_name
from quietcell_analytics.fields import Mast
from quietcell_analytics.limits import COURTYARD, GROUNDS, ROOF, Rule

#: What some buildings are called, by their ids.
Labels = Callable[[Sequence[str]], Mapping[str, str]]


def where(points: CheckPoints, point: int, labels: Labels) -> str:
    """Such as "floor 3 of Ateneum", to follow "at"."""
    spots = points.off_street
    if point >= len(spots):
        return "street level"
    if spots.surface[point] == COURTYARD:
        return "ground level in a courtyard"
    if spots.surface[point] == GROUNDS:
        owners = zip(points.places, points.of_places, strict=True)
        return f"the grounds of {next(place.name for place, own in owners if point in own)}"
    building, floor = str(spots.building[point]), int(spots.floor[point])
    part = "roof" if spots.surface[point] == ROOF else floor_name(floor)
    article = "" if part.startswith("floor") else "the "
    return f"{article}{part} of {labels([building])[building]}"


def on_powers(powers: Powers, plan: Plan) -> tuple[str, ...]:
    """The power that was held against the limit, and who else belongs to the installation."""
    mast, eirp_dbm = max(plan.items(), key=lambda planned: planned[1])
    factor, sectors = powers.factor(mast.antenna), len(mast.antenna.sectors_deg)
    if factor == 1:
        power = "the full EIRP, with no reduction for beams"
    elif factor == powers.stated_factor:
        power = f"{factor:.1%} of the EIRP, as limits.power_factor states"
    else:
        power = f"{factor:.1%} of the EIRP, which presumes that the antenna's power is locked to it"
    notes = [
        f"The limit check takes {power}{f', in all {sectors} sectors at once' * (sectors > 1)}."
        " No tree or calibration lowers its values."
    ]
    if perimeter_m := powers.perimeter_m(mast, eirp_dbm):
        joins = zip(powers.network.neighbours, powers.joining_db(plan), strict=True)
        names = [one.name or "a transmitter" for one, rise_db in joins if rise_db <= 0]
        notes.append(
            f"Antennas within the perimeter of {perimeter_m:.0f} m belong to the installation:"
            f" {', '.join(names) or 'no other that the study knows of'}."
        )
    return tuple(notes)


def on_breaches(rule: Rule, found: Assessment, cells_over: int, labels: Labels) -> list[str]:
    """A sentence for each limit or cap that is exceeded."""
    exceeded, warnings = f"The limit ({rule.title}) is exceeded", []
    if len(worst := buildings_over_limit(rule, found.facades)):
        building = str(worst.building[0])
        warnings.append(
            f"{exceeded} at {len(worst)} of the buildings, most at {labels([building])[building]}:"
            f" {worst.e_v_per_m[0]:.1f} V/m at {worst.points_m[0, 2]:.1f} m above the ground."
        )
    if cells_over:
        warnings.append(f"The limit is exceeded in {cells_over:,} of the ground cells.")
    for place in found.places:
        field = f"{place.e_v_per_m:.3g} V/m"
        if place.limit_ratio > 1:
            warnings.append(f"{exceeded} at {place.name}: {field}.")
        if place.cap_v_per_m and place.e_v_per_m > place.cap_v_per_m:
            warnings.append(
                f"The cap of {place.cap_v_per_m:g} V/m at {place.name} is exceeded: {field}."
            )
    if found.worst and found.max_limit_ratio > 1 and not warnings:
        warnings.append(f"{exceeded} at {found.worst.where}: {found.worst.e_v_per_m:.3g} V/m.")
    return warnings


def on_atypical(rule: Rule, e_v_per_m: float, where: str) -> str:
    return (
        f"The field reaches {e_v_per_m:.3g} V/m at {where}. A point above"
        f" {rule.atypical_v_per_m:g} V/m is atypical: that is no breach, but has to be looked into."
    )


def on_gaps(points: CheckPoints, powers: Powers, distances_m: Mapping[Mast, float]) -> list[str]:
    """What was asked for and not done. ``distances_m`` are the masts' compliance distances."""
    warnings = [
        f"{place.name} has neither open ground nor an outer wall, so it was not assessed."
        for place, which in zip(points.places, points.of_places, strict=True)
        if not len(which)
    ]
    for mast, distance_m in distances_m.items():
        if points.misses_buildings(
            mast, reach_m := distance_m * powers.rule.ground_reflection_factor
        ):
            warnings.append(
                f"The beam can exceed the limit up to {reach_m:.0f} m from the mast, and buildings"
                " that near lie outside the area and were not assessed: make the area larger."
            )
        if (stated := powers.stated_factor) and (factor := powers.factor(mast.antenna)) > stated:
            warnings.append(
                f"The rule grants this antenna no power factor below {factor:g}, so the check takes"
                f" that in place of the stated {stated:g}."
            )
    return list(dict.fromkeys(warnings))
