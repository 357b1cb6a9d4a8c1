"""What a run assumed, in plain words."""

from quietcell.model.results import Run
from quietcell_tracer.settings import MAX_DIFFRACTIONS


def assumptions(run: Run) -> dict[str, str]:
    """The settings that decide the answer, as a sentence or two for each topic."""
    scenario, network, result = run.scenario, run.network, run.result
    antenna, load = run.outcome.mast.antenna, network.load
    tracer, walking = scenario.tracer, scenario.walking
    margin = network.shadowing_margin_db
    roofs = "" if any(solid.roof for solid in run.city.solids) else "flat-roofed "
    beam = f" Its beam covers a user's {tracer.beam_paths} strongest paths."
    blend = chance = ""
    if tracer.model == "streets":
        beam = ""
        blend = (
            " The rays add in power, and are weighed against an average street by the clutter that"
            " they cross."
        )
    if network.error:
        chance = (
            " Each cell counts by its chance of being covered, given an error of"
            f" {network.error.sigma_db:.1f} dB in signal and interference."
        )
    topics = {
        "Antenna": (
            f"An array of {antenna.rows} × {antenna.columns} {antenna.element.name} elements at"
            f" {network.frequency_mhz:g} MHz, {tracer.polarisation}ly polarised, facing"
            f" {result.azimuth_deg:.0f}° from true north and tilted down by {result.tilt_deg:g}°."
            f"{beam} EIRP is the beam's peak."
        ),
        "Load": (
            f"{load.min_users} to {load.max_users} users, for whom a cell radiates"
            f" {load.min_power_factor:.1%} to {load.max_power_factor:.1%} of its full power on"
            " average. Maps take the greatest load."
        ),
        "Coverage": (
            f"A cell of {run.outcome.grid.spacing_m:g} m is covered from an SINR of"
            f" {network.min_sinr_db:g} dB{f' plus a margin of {margin:g} dB' if margin else ''} at"
            f" {run.outcome.grid.height_m:g} m above the ground, with the mast at its least load"
            f" and the interferers at their greatest. Noise is {network.noise_dbm:g} dBm, channel"
            f" errors cost {network.csi_error:.0%} of the signal, and {network.side_lobe_ratio:.1%}"
            f" of an interferer's beam arrives through its side lobes.{chance}"
        ),
        "Propagation": (
            f"Rays with up to {tracer.max_reflections} reflections and"
            f" {min(MAX_DIFFRACTIONS, tracer.max_diffractions)} diffractions, among"
            f" {roofs}buildings on {tracer.ground.replace('_', ' ')}."
            f" {_trees(run)}, and"
            f" facades {'also scatter' if tracer.scattering else 'are smooth'}."
            f" {'Vehicles' if run.city.terrain else 'Terrain and vehicles'} are not modelled, and"
            " no ray enters a building. The weakest rays are left out, which"
            " can make the power needed, and so the exposure, come out slightly too low."
            + ("" if tracer.mixed_paths else " No ray is both reflected by a wall and diffracted.")
            + " A hill diffracts as one edge, and no wall reflects after it."
            * bool(run.city.terrain)
            + blend
        ),
        "Pedestrians": (
            f"They walk at {walking.speed_km_per_h:g} km/h, stop with a chance of"
            f" {100 * walking.pause_probability_per_s:g}% a second for typically"
            f" {walking.pause_median_s:g} s, and step onto a street with a chance of"
            f" {100 * walking.street_entry_probability:g}%. Turns and pauses are assumed, not"
            " observed. Each is a user whom the beam follows, and people in one cell add up each"
            " other's beams."
        ),
    }
    further = {"Masts": _masts(run), "Phones": _phones(run), "Residents": _residents(run)}
    return topics | {topic: text for topic, text in further.items() if text}


def _masts(run: Run) -> str:
    if (district := run.findings.district) is None:
        return ""
    return (
        "The strongest signal serves a cell, and the other masts interfere and expose through their"
        " side lobes. The users are shared out by ground served, which lowers each mast's load. The"
        " limit check takes all masts at the greatest load, with every beam aimed at the spot."
        + " A cell is traced for its own mast, and may be interpolated for the others."
        * district.is_refined
    )


def _phones(run: Run) -> str:
    if run.findings.phones is None:
        return ""
    stated = run.scenario.phones
    return (
        f"By the open loop of 3GPP TS 38.213, with a target of {stated.target_dbm:g} dBm, α ="
        f" {stated.compensation:g}, {stated.granted_mhz:g} MHz for each phone and at most"
        f" {stated.max_power_dbm:g} dBm. Operators set these, and they are assumed here. The"
        " phones' own fields are in no exposure figure."
    )


def _residents(run: Run) -> str:
    if not run.assessment.residents:
        return ""
    stated = run.scenario.residents
    return (
        f"Where the map counts none, one person is taken to live on each {stated.floor_area_m2:g}"
        " m² of a home's floors, and half as many in a building of unknown use. Each gets the field"
        " outside a window of their floor, at the mean load and with the beam aimed at it, less"
        f" the median entry loss of ITU-R P.2109 for {stated.building_type} buildings. Single rooms"
        " differ from that by 10 dB or more, so the limit check does not use it."
    )


def _trees(run: Run) -> str:
    tracer = run.scenario.tracer
    kinds = ["mapped trees"] * tracer.vegetation
    if tracer.tree_cover:
        kinds.append(f"trees assumed on {100 * tracer.tree_cover:g}% of the ground")
    if tracer.has_foliage and run.city.knows_trees(run.area_m):
        kinds = ["surveyed trees"]
    if not kinds:
        return "Trees are left out"
    loss = "" if (rate := tracer.vegetation_db_per_m) is None else f" by {rate:g} dB a metre"
    return f"{' and '.join(kinds).capitalize()} weaken them{loss}"
