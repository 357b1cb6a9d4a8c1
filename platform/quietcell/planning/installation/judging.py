"""The field at each point against each limit that holds there."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cache, partial
from itertools import zip_longest

import numpy as np

from quietcell.model.assessment import AssessedPlace, Change, ListedPlace, Method, Remedy, SheetLine
from quietcell.model.projection import Floats
from quietcell.planning.installation.places import Points, place_name
from quietcell.planning.installation.site import Site
from quietcell_analytics.entry_loss import entry_loss_db
from quietcell_analytics.facades import FACADE
from quietcell_analytics.installation.remedies import Indices, cures, round_down
from quietcell_analytics.installation.sheet import Emitter, Lines, sheet_lines
from quietcell_analytics.limits import INDOORS, Rule

#: The sheet's lines are kept for the worst places, up to about so many.
_MOST_LINES = 5_000


class Exposure:
    """What each antenna sends to each point. A *check* is one point under one of ``sums``."""

    def __init__(
        self,
        site: Site,
        points: Points,
        listed: Sequence[ListedPlace] | None,
        *,
        pattern_cap_db: float,
        method: Method = "sheet",
    ) -> None:
        """``listed`` has the place of each point, unless they are from the map."""
        self._site, self.points, self._listed = site, points, listed
        self._cap_db, self._frame_m = pattern_cap_db, site.in_frame(points.points_m)
        limits, rows = zip(*site.sums(), strict=True)
        self._limits, self._limits_v_per_m = limits, np.array(rows)
        counted = np.zeros((len(limits), len(points)))
        for kind in set(points.kind.tolist()):
            counted[:, points.kind == kind] = [[self._counts(limit, kind)] for limit in limits]
        # A place where the rule does not hold at all is still shown against it.
        counted[[limit is site.rule for limit in limits]] += ~counted.any(axis=0)
        holds = counted > 0
        attenuation_db = np.round(0 - 10 * np.log10(np.where(holds, counted, 1)), 6)
        if listed is not None:
            attenuation_db[:] = [place.attenuation_db or 0.0 for place in listed]
        self._limit, self._point = np.nonzero(holds)
        self._attenuation_db = attenuation_db[holds]

        self._map_name = cache(partial(place_name, site))
        self.tracing = None
        if method == "traced":
            from quietcell.planning.installation.tracing import Tracing  # SciPy loads slowly

            self.tracing = Tracing(site, points.points_m)
        everywhere = np.arange(len(points))
        self._e_squared = np.zeros((len(site.emitters), len(points)))
        # In the order of their bands, which share a tracer.
        for index in np.argsort(site.frequencies_mhz, kind="stable").tolist():
            self._e_squared[index] = self._field(index, site.emitters[index])
        self._shares = np.array([self._share(*pair) for pair in enumerate(self._e_squared)])
        total = self._shares.sum(axis=0)
        rising = np.lexsort((total, self._point))
        #: Each point's check with the greatest share of its limit, and that share.
        self._binding = rising[np.searchsorted(self._point[rising], everywhere, "right") - 1]
        self.ratio: Floats = total[self._binding]

    def _counts(self, limit: Rule, kind: str) -> float:
        """The share of the field in the open air that a limit counts: 0 where it does not hold."""
        if self._listed is not None:
            return limit.covers(kind)
        from quietcell_analytics.compliance.points import reaching  # it loads slowly

        return reaching(limit, FACADE if kind == INDOORS else kind)

    def _field(self, index: int, emitter: Emitter) -> Floats:
        if self.tracing:
            return self.tracing.e_squared(index, emitter)
        return self._sheet(emitter, slice(None)).e_squared

    def _sheet(self, emitter: Emitter, which: Indices | slice) -> Lines:
        return sheet_lines(emitter, self._frame_m[which], pattern_cap_db=self._cap_db)

    def _share(self, index: int, e_squared: Floats) -> Floats:
        """From an antenna's field at each point, its share of the limit in each check."""
        weights = (self._limits_v_per_m[:, index] ** -2.0)[self._limit]
        return np.asarray(e_squared[self._point] * weights * 10 ** (-self._attenuation_db / 10))

    def places(self, which: Indices) -> list[AssessedPlace]:
        """Some of the points, with all their figures."""
        site, checks = self._site, self._binding[which]
        sheets = [self._sheet(emitter, which) for emitter in site.emitters]
        counts = np.isfinite(self._limits_v_per_m[self._limit[checks]]).T
        through = counts * 10 ** (-self._attenuation_db[checks] / 10)
        by_sheet = np.array([sheet.e_squared for sheet in sheets]) * through
        checked = self._e_squared[:, which] * through
        expected = checked * self._entry_shares(which, sheets)
        lonlat = site.frame.to_lonlat(self._frame_m[which, :2])
        worst = np.argsort(-self.ratio[which], kind="stable")
        detailed = set(worst[: max(3, _MOST_LINES // len(sheets))].tolist())
        found = []
        for at, (point, check) in enumerate(zip(which.tolist(), checks.tolist(), strict=True)):
            kind, osm_id, ratio = (
                self.points.kind[point],
                self.points.osm_id[point],
                self.ratio[point],
            )
            listed = None if self._listed is None else self._listed[point]
            limit, cause = self._limits[self._limit[check]], self._shares[:, check].argmax()
            limits_v_per_m = self._limits_v_per_m[self._limit[check]]
            limit_v_per_m = float(limits_v_per_m.min())
            if ratio > 0:
                limit_v_per_m = round(float(np.sqrt(checked[:, at].sum() / ratio)), 9)
            lon, lat = (None, None) if lonlat is None else lonlat[at].round(8).tolist()
            x_m, y_m, z_m = self._frame_m[point].tolist()
            lines = (
                self._lines(sheets, at, by_sheet, checked, limits_v_per_m) if at in detailed else ()
            )
            found.append(
                AssessedPlace(
                    name=self._name(point),
                    kind=kind,
                    osm_id=osm_id,
                    lon=lon,
                    lat=lat,
                    x_m=x_m,
                    y_m=y_m,
                    z_m=z_m,
                    height_m=float(self.points.points_m[point, 2]),
                    attenuation_db=float(self._attenuation_db[check]),
                    building_type=listed.building_type if listed else None,
                    e_v_per_m=float(np.sqrt(expected[:, at].sum())),
                    checked_e_v_per_m=float(np.sqrt(checked[:, at].sum())),
                    sheet_e_v_per_m=float(np.sqrt(by_sheet[:, at].sum())),
                    limit=limit.title,
                    limit_v_per_m=limit_v_per_m,
                    limit_ratio=float(ratio),
                    complies=bool(ratio <= 1),
                    cause=site.names[cause],
                    cause_share=float(self._shares[cause, check] / ratio) if ratio else 0.0,
                    lines=lines,
                )
            )
        return found

    def worst(self) -> AssessedPlace:
        """The point with the greatest share of its limit."""
        return self.places(np.array([self.ratio.argmax()]))[0]

    def _entry_shares(self, which: Indices, sheets: Sequence[Lines]) -> Floats:
        """What passes into places that have a building's type and no attenuation of their own."""
        shares = np.ones((len(sheets), len(which)))
        listed = [self._listed[point] for point in which] if self._listed else []
        types = [place.building_type if place.attenuation_db is None else None for place in listed]
        for building_type in filter(None, set(types)):
            such = np.array(types, object) == building_type
            for row, mhz, sheet in zip(shares, self._site.frequencies_mhz, sheets, strict=True):
                slant_deg = sheet.depression_deg[such]
                loss_db = entry_loss_db(mhz, building_type=building_type, elevation_deg=slant_deg)
                row[such] = 10 ** (-loss_db / 10)
        return shares

    def _lines(
        self,
        sheets: Sequence[Lines],
        at: int,
        by_sheet: Floats,
        checked: Floats,
        limits_v_per_m: Floats,
    ) -> tuple[SheetLine, ...]:
        names = [field.name for field in fields(Lines) if field.name != "e_squared"]
        return tuple(
            SheetLine(
                antenna=antenna.name,
                erp_w=antenna.emitter.erp_w,
                **{name: float(getattr(sheet, name)[at]) for name in names},
                e_v_per_m=float(np.sqrt(by_sheet[index, at])),
                traced_e_v_per_m=float(np.sqrt(checked[index, at])) if self.tracing else None,
                limit_v_per_m=float(limits_v_per_m[index]),
            )
            for index, (antenna, sheet) in enumerate(zip(self._site.antennas, sheets, strict=True))
            if np.isfinite(limits_v_per_m[index])
        )

    def remedies(self) -> list[Remedy]:
        """For all the points that fail, reported or not."""

        def trial(index: int, emitter: Emitter) -> Floats:
            return self._share(index, self._field(index, emitter))

        found = []
        for cure in cures(self._site.emitters, self._shares, trial):
            antennas = [self._site.antennas[index] for index in cure.antennas]
            changes = tuple(
                Change(
                    antenna=antenna.name,
                    erp_w=round_down(antenna.erp_w * cure.power_share),
                    tilt_range_deg=tilted.tilt_deg if tilted else None,
                    electrical_tilt_range_deg=tilted.electrical_tilt_deg if tilted else None,
                )
                for antenna, tilted in zip_longest(antennas, cure.tilted or ())
            )
            places = tuple(dict.fromkeys(map(self._name, self._point[cure.points].tolist())))
            cause = self._site.names[self._shares[:, cure.points[0]].argmax()]
            found.append(Remedy(antenna=cause, places=places, changes=changes))
        return found

    def _name(self, point: int) -> str:
        if self._listed is not None:
            return self._listed[point].name
        return self._map_name(self.points.osm_id[point], self.points.kind[point])
