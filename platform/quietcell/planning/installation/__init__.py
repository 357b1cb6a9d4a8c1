"""Antennas, places and a map to an assessment."""
