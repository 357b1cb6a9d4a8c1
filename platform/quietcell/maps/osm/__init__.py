"""OpenStreetMap data in all its formats."""
