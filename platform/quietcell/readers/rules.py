"""Exposure limits by name or from a file."""

from pathlib import Path

from quietcell.files.messages import quoted
from quietcell.files.paths import is_file
from quietcell.files.structured import read_toml
from quietcell_analytics.limits import RULES, Rule
from quietcell_tracer import InputError


def load_rule(name_or_path: str | Path, folder: Path | None = Path()) -> Rule:
    """A built-in rule, or the one in a TOML file. With no ``folder``, files are refused."""
    text = str(name_or_path).strip()
    if text.lower() in RULES:
        return RULES[text.lower()]
    if folder is None or not (text.lower().endswith(".toml") or is_file(folder / text)):
        files = "" if folder is None else ", or give a TOML file"
        raise InputError(f"there is no limit {quoted(text)}: use one of {', '.join(RULES)}{files}")
    path = folder / Path(text).expanduser()
    table = _lower_keys(read_toml(path))
    try:
        return Rule.from_dict({"name": path.stem, "title": path.stem} | table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lower_keys(table: dict[str, object]) -> dict[str, object]:
    def lowered(value: object) -> object:
        if isinstance(value, list):
            return [lowered(item) for item in value]
        return _lower_keys(value) if isinstance(value, dict) else value

    result = {key.lower(): lowered(value) for key, value in table.items()}
    if len(result) < len(table):
        raise InputError(f"a key is given twice, in different letter case: {', '.join(table)}")
    return result
