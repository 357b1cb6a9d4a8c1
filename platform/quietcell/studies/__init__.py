"""From a scenario to a run: the stages of analytics, on a city, in front of the database."""
