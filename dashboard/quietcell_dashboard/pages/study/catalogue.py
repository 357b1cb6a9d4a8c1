"""Which settings the form offers, under which label and in which group."""

from quietcell.store.calibrations import list_calibrations
from quietcell_dashboard.pages.parts.choices import ELEMENTS, RULE_TITLES
from quietcell_dashboard.pages.study.settings import Draft, Setting

NAME = Setting("name", "Name of the study", hint="", placeholder="After the building")

MAST = (
    Setting("site.masts", "Number of masts", hint="The answer tells what each gains"),
    Setting("site.min_roof_m2", "Smallest roof", "m²", "With “Any in the area”"),
    Setting(
        "site.mast_m",
        "Mast above the roof",
        "m",
        "Or a range: 3 to 8",
        several="range",
        placeholder="5",
    ),
    Setting("site.height_m", "Above the ground", "m", "Instead, if you prefer", several="range"),
)
AREA = (
    Setting("area.size_m.0", "East to west", "m", ""),
    Setting("area.size_m.1", "North to south", "m", ""),
)
MAIN = (
    Setting("network.required_coverage", "Required coverage", "%", "Of the public outdoor ground"),
    Setting("network.min_sinr_db", "Minimum SINR", "dB", "From here a spot is covered"),
    Setting("network.frequency_mhz", "Frequency", "MHz", ""),
    Setting("network.max_eirp_dbm", "Greatest power (EIRP)", "dBm", ""),
)
LIMIT = (
    Setting("limits.rule", "Exposure limit", hint="", choices=RULE_TITLES),
    Setting("limits.enforce", "Keep to the limit, even if coverage suffers", hint=""),
)

_METHODS = {
    "multi-start": "From many starts",
    "nelder-mead": "Nelder-Mead, as published",
    "scan": "Scan the whole roof",
}
_REFINEMENTS = {"guided": "Guided", "paper": "As published"}
_RANGE = "One value, or a range such as 0 to 10"


def _calibrations() -> dict[str, str]:
    return {"": "None"} | {one.name: one.name for one in list_calibrations()}


ELEMENT = Setting("antenna.element", "Element", hint="", choices=ELEMENTS)
ADVANCED = {
    "Antenna": (
        ELEMENT,
        Setting("antenna.sectors_deg", "Sectors", "°", "Such as 0; 120; 240", several="list"),
        Setting("antenna.rows", "Rows"),
        Setting("antenna.columns", "Columns"),
        Setting("site.azimuth_deg", "Azimuth from north", "°", _RANGE, several="range"),
        Setting("site.tilt_deg", "Downtilt", "°", _RANGE, several="range"),
        Setting("antenna.spacing_wavelengths", "Spacing", "λ"),
    ),
    "Network and load": (
        Setting("network.noise_dbm", "Noise", "dBm"),
        Setting("network.shadowing_margin_db", "Shadowing margin", "dB"),
        Setting("network.side_lobe_ratio", "Side-lobe ratio"),
        Setting("network.csi_error", "CSI error"),
        Setting("load.min_users", "Fewest users", hint=""),
        Setting("load.max_users", "Most users", hint=""),
        Setting("load.min_power_factor", "Least power factor", "%"),
        Setting("load.max_power_factor", "Greatest power factor", "%"),
        Setting("existing_sites.use", "Existing sites", hint="Those imported for the city"),
        Setting("existing_sites.radius_m", "Their radius", "m"),
    ),
    "Buildings and sensitive places": (
        Setting("limits.sensitive_cap_v_per_m", "Cap at sensitive places", "V/m"),
        Setting("limits.facades", "Assess buildings"),
        Setting("limits.power_factor", "Power held against the limit", "%", "Else by the rule"),
        Setting("residents.weight", "Weight of residents", "%", "Against the pedestrians"),
        Setting("area.courtyards", "Cover courtyards"),
        Setting("area.water", "Cover water"),
    ),
    "Search and grid": (
        Setting("search.method", "Method", hint="", choices=_METHODS),
        Setting("search.effort", "Effort"),
        Setting("grid.spacing_m", "Fine grid", "m"),
        Setting("grid.coarse_spacing_m", "Coarse grid", "m"),
        Setting("grid.rule", "Refinement", choices=_REFINEMENTS),
        Setting("grid.threshold_db", "Threshold", "dB"),
        Setting("grid.phone_height_m", "Phone height", "m"),
        Setting("seed", "Seed"),
        Setting("search.draws", "Draws of the heights", hint="For the ranges; 0 gives none"),
        Setting("search.sensitivity", "Sensitivity"),
    ),
    "Ray tracing": (
        Setting("tracer.max_reflections", "Reflections"),
        Setting("tracer.max_diffractions", "Diffractions"),
        Setting("tracer.beam_paths", "Paths in the beam"),
        Setting("tracer.ground", "Ground"),
        Setting("tracer.scattering", "Scattering"),
        Setting("tracer.tree_cover", "Unmapped trees", "%", "Of the open ground"),
        Setting("calibration", "Calibration", hint="From a drive test", choices=_calibrations),
        Setting("tracer.vegetation", "Mapped trees"),
        Setting("tracer.mixed_paths", "Mixed paths"),
    ),
    "Pedestrians": (
        Setting("walking.speed_km_per_h", "Speed", "km/h"),
        Setting("walking.averaging_s", "Averaging time", "s"),
        Setting("walking.street_entry_probability", "Street entry probability"),
        Setting("walking.pause_median_s", "Pauses", "s"),
        Setting("monte_carlo.half_width_v_per_m", "Half-width", "V/m"),
        Setting("monte_carlo.relative_half_width", "Relative half-width", "%"),
    ),
}


_INTERFERER = (
    ("position.0", "Longitude", ""),
    ("position.1", "Latitude", ""),
    ("height_m", "Height", "m"),
    ("eirp_dbm", "EIRP", "dBm"),
)


def of_interferer(index: int) -> list[Setting]:
    return [
        Setting(f"interferers.{index}.{key}", label, unit, "") for key, label, unit in _INTERFERER
    ]


def all_settings(draft: Draft) -> list[Setting]:
    interferers = map(of_interferer, range(len(draft.get("interferers", ()))))
    groups = [[NAME], MAST, AREA, MAIN, LIMIT, *ADVANCED.values(), *interferers]
    return [setting for group in groups for setting in group]
