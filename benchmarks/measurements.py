"""The error against the drive tests of two sites. The docs and the reports quote it.

Duke: Li, Li, Gao and Chen (Geo2SigMap, arXiv:2312.14303, Apache-2.0). DTU: Thrane, Zibar and
Christiansen (jakthra/PseudoRayTracingOSM), with footprints from Sonohi/monster.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

import quietcell
from quietcell.maps import read_map
from quietcell.model.measured_error import MEASURED_ERROR, MeasuredError
from quietcell_analytics.propagation.free_space import Links
from quietcell_analytics.propagation.streets import StreetModel, tracing_floor
from quietcell_tracer import Antenna, Scene, Tracer, TraceSettings

#: Each site's map, its mast, and each cell's azimuth in degrees and frequency in MHz.
SITES = {
    "duke": (
        "campus.osm.pbf",
        (-78.9397859, 35.9991863, 24.0),
        {"A": (212, 3690), "C": (30, 3580), "D": (30, 3560)},
    ),
    "dtu": ("buildings.geojson", (12.523481, 55.78467, 30.0), {"2630": (290, 2630)}),
}
#: The constants that are fitted: each one's value before any measurement, and its spread then.
PRIORS = {"ray_weight": (0.5, 0.15), "path_loss_exponent": (2.8, 0.15), "diffuse_db": (0.0, 4.0)}
#: What it costs, in dB of RMSE, to move a constant by its spread. Without it the fits wander.
PULL_DB = 0.1
#: About how far a walker strays while exposure is averaged.
WALK_M = 60.0

Sites = dict[str, list[quietcell.Validation]]


def validate_sites(folder: Path, *, default_height_m: float | None = None, **settings) -> Sites:
    found = {}
    for site, (map_name, tx, cells) in SITES.items():
        city = read_map(folder / site / map_name, default_height_m=default_height_m)
        found[site] = [
            quietcell.validate(
                folder / site / f"cell_{name}.csv",
                city,
                tx=tx,
                frequency_mhz=frequency_mhz,
                azimuth_deg=azimuth_deg,
                antenna="3gpp",
                **settings,
            )
            for name, (azimuth_deg, frequency_mhz) in cells.items()
        ]
    return found


def figures(sites: dict[str, list], of: Callable) -> list[float]:
    """A figure of each cell, and then the mean of the sites' means."""
    values = [[float(of(cell)) for cell in cells] for cells in sites.values()]
    return [*np.concatenate(values), np.mean([np.mean(site) for site in values])]


def errors_db(sites: Sites, model: str = "predicted") -> list[float]:
    return figures(sites, lambda found: found.rmse_db(model))


def measured_error(sites: Sites) -> MeasuredError:
    def mean_db(model: str) -> float:
        return round(float(errors_db(sites, model)[-1]), 1)

    return MeasuredError(
        buildings_only_db=mean_db("buildings_only"),
        with_trees_db=mean_db("predicted"),
        calibrated_db=mean_db("calibrated"),
        formula_db=mean_db("formula"),
    )


@dataclass
class Traced:
    """A cell's rays, on which other constants can be tried."""

    found: quietcell.Validation
    site: str

    def __post_init__(self) -> None:
        city, mast, points_m = self.found.city, self.found.mast, self.found.survey.points_m
        self.links = Links.between(mast, points_m, self.found.frequency_mhz)
        tracer = Tracer(
            Scene(city.tracer_solids(), canopies=city.tracer_canopies()),
            TraceSettings(frequency_mhz=self.found.frequency_mhz, prune_db=20, pruning="fast"),
        )
        floor = tracing_floor(self.links)
        self.gain = tracer.field(mast.position_m, points_m, mast.antenna, floor_gain=floor).gain

    def error_db(self, model: StreetModel, **changed_links) -> float:
        gain = model.gain(self.gain, replace(self.links, **changed_links))
        return float(np.std(self.found.survey.level_dbm - 10 * np.log10(gain)))


def fit(cells: Iterable[Traced]) -> StreetModel:
    """The constants that suit one site's cells."""
    usual, spread = np.transpose(list(PRIORS.values()))

    def model(moves: np.ndarray) -> StreetModel:
        return StreetModel(**dict(zip(PRIORS, (usual + moves * spread).tolist(), strict=True)))

    def cost(moves: np.ndarray) -> float:
        return np.mean([cell.error_db(model(moves)) for cell in cells]) + PULL_DB * moves @ moves

    return model(minimize(cost, np.zeros(len(PRIORS))).x)


def print_head(first: str) -> None:
    print(f"\n| {first} | Duke A | Duke C | Duke D | DTU | Mean |\n" + "|---" * 6 + "|")


def print_row(label: str, values: list[float], form: str = ".1f") -> None:
    print(f"| {label} | {' | '.join(format(value, form) for value in values)} |", flush=True)


def print_constants(sites: Sites) -> None:
    traced = {site: [Traced(found, site) for found in cells] for site, cells in sites.items()}
    fits = {site: fit(cells) for site, cells in traced.items()}
    others = dict(zip(fits, reversed(fits.values()), strict=True))
    print_row("Fitted on the other site", figures(traced, lambda c: c.error_db(others[c.site])))
    for label, model, links in (
        ("Without angular spread", StreetModel(), {"spread_pattern_db": None}),
        ("Without clutter", StreetModel(tree_cover=0), {}),
        ("Without rays", StreetModel(ray_weight=0, tree_cover=1e6), {"mast_height_m": 30}),
    ):
        print_row(label, figures(traced, lambda c, m=model, k=links: c.error_db(m, **k)))
    for site, model in fits.items():
        print(f"\nFitted on {site}:", *(f"{name} {getattr(model, name):.2f}" for name in PRIORS))


def print_levels(sites: Sites) -> None:
    """The absolute level that the model gives, in front of the antenna."""
    print_head("Median of the model less a reference, in dB")
    for label, sight, reference in (
        ("In sight, less free space", True, "free_space_db"),
        ("In shadow, less the formula", False, "formula_db"),
    ):

        def above_db(found, sight=sight, reference=reference):
            links = Links.between(found.mast, found.survey.points_m, found.frequency_mhz)
            excess_db = found.models_dbm["predicted"] - found.offset_db - getattr(links, reference)
            return np.median(excess_db[(found.line_of_sight == sight) & (links.pattern_db > -10)])

        print_row(label, figures(sites, above_db), "+.0f")


def walked_excess_db(found: quietcell.Validation) -> float:
    """Measured over predicted exposure: the RMS within a walk's reach of each bin, averaged."""
    reach = KDTree(found.survey.points_m).query_ball_point(found.survey.points_m, WALK_M)
    measured, predicted = (
        np.mean([np.sqrt(np.mean(10 ** (levels_dbm[near] / 10))) for near in reach])
        for levels_dbm in (found.survey.level_dbm, found.models_dbm["predicted"])
    )
    return 20 * np.log10(measured / predicted)


def print_beamforming(found: quietcell.Validation) -> None:
    """An 8×8 array's draws, averaged over carriers that turn the paths' phases."""
    scene, points_m = Scene(found.city.tracer_solids()), found.survey.points_m[::4]

    def gain(**settings):
        tracer = Tracer(scene, TraceSettings(**settings))
        return tracer.field(found.mast.position_m, points_m, Antenna(rows=8, columns=8)).gain

    draws = [gain(frequency_mhz=mhz, combining="mrt") for mhz in np.linspace(3300, 3700, 24)]
    excess_db = 10 * np.log10(np.mean(draws, axis=0) / gain())
    low, middle, high = np.percentile(excess_db, [10, 50, 90])
    print(f"\nMean of MRT less the power sum: {middle:+.1f} dB, 80% in {low:+.1f} to {high:+.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds measurements/")
    folder = parser.parse_args().data / "measurements"
    usual, level = validate_sites(folder), validate_sites(folder, default_height_m=12)

    print_head("RMSE in dB, with one fitted offset")
    print_row("Bins", figures(usual, lambda found: found.bins), ",.0f")
    print_row("Formula", errors_db(usual, "formula"))
    print_row("Buildings only", errors_db(usual, "buildings_only"))
    print_row("Planning model", errors_db(usual))
    print_row("Unknown heights at 12 m, buildings only", errors_db(level, "buildings_only"))
    print_row("Unknown heights at 12 m, planning model", errors_db(level))
    print_constants(usual)

    print_head("The model's own error")
    print_row("Bins in the 80% interval", figures(usual, lambda f: f.interval_share), ".0%")
    print_row("Depth expected, dB", figures(usual, lambda found: found.depth_db))
    print_row("Depth measured, dB", figures(usual, lambda found: found.measured_depth_db))
    print_row("Power over a walk, measured less model", figures(usual, walked_excess_db), "+.0f")
    print_levels(usual)

    print_head("RMSE in dB, on held-out blocks")
    print_row("Two parameters", errors_db(usual, "two_parameters"))
    print_row("+ kriging", errors_db(usual, "calibrated"))
    print_row("Formula, calibrated alike", errors_db(usual, "calibrated_formula"))
    for name in ("shadow_factor", "clutter_db_per_100_m"):
        print_row(name, figures(usual, lambda f, n=name: vars(f.calibration.environment)[n]), ".2f")
    print_row("level_db", figures(usual, lambda found: found.calibration.level_db))
    print_beamforming(usual["dtu"][0])

    if (now := measured_error(usual)) != MEASURED_ERROR:
        print(f"\nUpdate platform/quietcell/model/measured_error.py to {now}")


if __name__ == "__main__":
    main()
