"""The examples on the pages about inputs, limits and validation, read as they stand."""

import re
import tomllib
from pathlib import Path

import pytest

import quietcell
from quietcell.model.measured_error import MEASURED_ERROR
from quietcell.readers.rules import load_rule
from quietcell.readers.sites import read_sites

DOCS = Path(__file__).parents[3] / "docs"


def examples(name, language):
    text = (DOCS / name).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize(("page", "count"), [("inputs", 1), ("limits", 1)])
def test_the_parts_of_scenarios_are_valid(page, count):
    parts = [text for text in examples(f"{page}.md", "toml") if "[[bands]]" not in text]
    assert len(parts) == count
    for text in parts:
        base = {"city": "town", "site": {"building": "way/1"}}
        assert quietcell.Scenario.from_dict(base | tomllib.loads(text)) != (
            quietcell.Scenario.from_dict(base)
        )


def test_the_rule_means_what_the_page_says(tmp_path):
    (tmp_path / "town.toml").write_text(examples("limits.md", "toml")[1])
    rule = load_rule("town.toml", tmp_path)
    assert [rule.e_v_per_m(mhz) for mhz in (900, 3500)] == pytest.approx([3, 6.14], abs=0.01)


def test_the_site_list_is_read(tmp_path):
    (tmp_path / "sites.csv").write_text(examples("inputs.md", "csv")[0])
    sites = read_sites(tmp_path / "sites.csv").sites
    assert [(s.element, round(s.eirp_dbm)) for s in sites] == [("3gpp", 56), ("isotropic", 63)]


def test_the_page_and_the_reports_quote_the_same_error():
    page = (DOCS / "validation.md").read_text(encoding="utf-8")
    assert sorted(map(float, re.findall(r"\| \*\*([\d.]+)\*\* \|", page))) == sorted(
        vars(MEASURED_ERROR).values()
    )
