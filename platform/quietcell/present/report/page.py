"""Fills the report's template."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib.resources import files

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from quietcell.model.districts import RoofRanking
from quietcell.model.results import Run
from quietcell.present import figures, ranges, words
from quietcell.present.report import tables
from quietcell.present.verdict import verdict
from quietcell.version import __version__


def report_html(run: Run) -> str:
    """A run's whole report, with its scripts, styles and data inside it.

    Args:
        run: A finished run, stored or not.

    Returns:
        The text of an HTML file, which leads with the verdict and needs no network.

    Example:
        >>> "the limit" in quietcell.report_html(quietcell.load_run(1))
        True
    """
    return render_page(
        _asset("report.html"),
        _figures(run),
        run=run,
        result=run.result,
        verdict=verdict(run.result),
        ranges=ranges,
        tables=tables,
    )


def roofs_html(ranking: RoofRanking) -> str:
    """A ranking of roofs as a page with its map and its table.

    Args:
        ranking: From ``roofs``, or a run's ``ranking``.

    Returns:
        The text of an HTML file that needs no network.

    Example:
        >>> small = quietcell.load_scenario("ateneum").replace(area={"size_m": [70, 70]})
        >>> "Ateneum" in quietcell.roofs_html(quietcell.roofs(small))
        True
    """
    drawn = {"roofs": figures.roofs_map(ranking)}
    return render_page(_asset("roofs.html"), drawn, ranking=ranking, tables=tables)


def render_page(template: str, drawn: Mapping[str, go.Figure], **context: object) -> str:
    """A page in the report's style, from the text of a template that extends ``frame.html``."""
    scripts = [get_plotlyjs(), figures.SCALE_BAR_SCRIPT, _asset("report.js")]
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.from_string(template).render(
        words=words,
        version=__version__,
        figures={name: _script_data(figure) for name, figure in drawn.items()},
        style=Markup(_asset("report.css")),
        scripts=map(Markup, scripts),
        script_hashes=" ".join(map(_hash, scripts)),
        **context,
    )


def _figures(run: Run) -> dict[str, go.Figure]:
    drawn = {
        "exposure": figures.run_map(run, "exposure"),
        "cdf": figures.cdf_chart(run),
        "sinr": figures.run_map(run, "sinr"),
        "cost": figures.coverage_cost_chart(run),
    }
    if len(run.assessment.facades):
        drawn |= {
            "buildings": figures.run_map(run, "buildings"),
            "floors": figures.floors_chart(run),
        }
    if ranking := run.ranking:
        drawn["roofs"] = figures.roofs_map(ranking)
    if len(run.masts) > 1:
        drawn["service"] = figures.service_map(run)
    if run.result.mast_gains:
        drawn["gains"] = figures.mast_gains_chart(run.result)
    if run.outcome.iterations:
        drawn |= {
            "candidates": figures.candidates_map(run),
            "convergence": figures.convergence_chart(run),
        }
    return drawn


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _script_data(figure: go.Figure) -> Markup:
    """JSON in which no name from a map can close the element that holds it."""
    compact = json.dumps(json.loads(figure.to_json()), separators=(",", ":"))
    return Markup(compact.replace("<", "\\u003c"))


def _hash(script: str) -> str:
    """Lets the page's content security policy run this script and no other."""
    digest = hashlib.sha256(script.replace("\r\n", "\n").encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
