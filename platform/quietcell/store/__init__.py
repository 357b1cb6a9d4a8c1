"""What PostGIS holds: cities, scenarios, cached fields and runs."""
