"""Scenarios by name. A stored one names an imported city, and holds the content of its files."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, func, select
from sqlalchemy.dialects.postgresql import insert

from quietcell.database import transaction
from quietcell.files.messages import quoted
from quietcell.model.scenario import Scenario
from quietcell.store import models
from quietcell.store.cities import suggestion
from quietcell.store.documents import document, opened
from quietcell_tracer import InputError


def scenario_in(stored: Mapping[str, Any], what: str) -> Scenario:
    """The scenario of a stored scenario's or run's document."""
    return Scenario.from_dict(opened(stored, what)["scenario"], source=what)


def write_scenario(connection: Connection, scenario: Scenario) -> None:
    """Store it with every default written out, so a later release's defaults do not move it."""
    values = {
        "city": scenario.city,
        "document": document(scenario=scenario.to_dict()),
        "updated_at": func.now(),
    }
    row = insert(models.scenario).values(name=scenario.name, **values)
    connection.execute(row.on_conflict_do_update(index_elements=["name"], set_=values))


def load_scenario(name: str) -> Scenario:
    """The stored scenario of that name. Opens no file.

    Args:
        name: What it is stored under.

    Returns:
        The scenario, with the content of the files that it named.

    Raises:
        InputError: There is none of that name.

    Example:
        >>> quietcell.load_scenario("ateneum").city
        'helsinki'
    """
    table = models.scenario
    stored = None
    if name.isprintable():
        with transaction() as connection:
            stored = connection.scalar(select(table.c.document).where(table.c.name == name))
    if stored is None:
        raise InputError(
            f"there is no stored scenario {quoted(name)}"
            + suggestion(name, list_scenarios(), "running a scenario's file stores it")
        )
    return scenario_in(stored, f"the scenario {quoted(name)}")


def list_scenarios() -> list[str]:
    """The stored scenarios.

    Returns:
        Their names, in order.

    Raises:
        DatabaseUnavailable: The database cannot be reached.

    Example:
        >>> quietcell.list_scenarios()
        ['ateneum']
    """
    with transaction() as connection:
        return list(connection.scalars(select(models.scenario.c.name).order_by("name")))
