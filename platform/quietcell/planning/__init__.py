"""From a scenario and a city to a result, with no database."""
