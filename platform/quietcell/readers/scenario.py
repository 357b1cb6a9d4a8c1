"""Scenario files, and the files that they name."""

from pathlib import Path

from quietcell.files.messages import quoted
from quietcell.files.paths import FilePath, is_file
from quietcell.files.structured import read_toml
from quietcell.model.scenario.model import Scenario
from quietcell.model.scenario.places import AntennaSection
from quietcell.readers.areas import read_area
from quietcell.readers.patterns import resolve_element
from quietcell.readers.rules import load_rule
from quietcell_analytics.limits import RULES
from quietcell_tracer import InputError


def read_scenario(path: FilePath) -> Scenario:
    """Read a scenario file, with the pattern, limit and area files that it names.

    Args:
        path: A TOML file. Its stem is the name, unless it gives one.

    Returns:
        The checked scenario. A map file's path in it has become absolute.

    Raises:
        ScenarioError: It lists every key that is wrong.
        InputError: A file cannot be read.

    Example:
        >>> _ = Path("roof.toml").write_text('city = "helsinki"\\nsite.building = "way/8033120"')
        >>> quietcell.read_scenario("roof.toml").name
        'roof'
    """
    path = Path(path)
    values = read_toml(path)
    if "name" not in (key.strip().lower() for key in values):
        values["name"] = path.stem
    return with_files(Scenario.from_dict(values, source=str(path)), path.parent)


def with_files(scenario: Scenario, folder: FilePath | None) -> Scenario:
    """The scenario with the content of each pattern, limit and area file in place of its name.

    With no folder, no file is opened and one that is named is refused.
    """
    interferers = tuple(
        one.model_copy(update={"antenna": _with_pattern(one.antenna, folder)})
        for one in scenario.interferers
    )
    rule = scenario.limits.rule
    if isinstance(rule, str) and rule not in RULES:
        if folder is None:
            raise InputError(f"unknown rule {quoted(rule)}: choose from {', '.join(RULES)}")
        rule = load_rule(_native(rule, folder), Path(folder))
    if isinstance(outline := scenario.area.polygon, str):
        if folder is None:
            raise InputError("area.polygon names a file, and none is opened here: list its corners")
        rings = read_area(Path(folder, _native(outline, folder)))
        scenario = scenario.model_copy(
            update={"area": scenario.replace(area={"polygon": rings}).area}
        )
    city = scenario.city
    if folder is not None and is_file(map_file := Path(folder, _native(city, folder))):
        city = str(map_file.resolve())
    return scenario.model_copy(
        update={
            "city": city,
            "antenna": _with_pattern(scenario.antenna, folder),
            "interferers": interferers,
            "limits": scenario.limits.model_copy(update={"rule": rule}),
        }
    )


def _native(name: str, folder: FilePath | None) -> str:
    """A path as typed on Windows or in a shell, for this machine."""
    if folder is None or is_file(Path(folder, name)):
        return name
    name = name.replace("\\", "/")
    return str(Path(name).expanduser()) if name.startswith("~/") else name


def _with_pattern(antenna: AntennaSection, folder: FilePath | None) -> AntennaSection:
    if not isinstance(antenna.element, str):
        return antenna
    element = resolve_element(_native(antenna.element, folder), folder=folder)
    return antenna.model_copy(update={"element": element})
