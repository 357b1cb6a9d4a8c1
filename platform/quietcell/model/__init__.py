"""Frozen data that all layers share: scenarios, cities, sites, calibrations and runs."""
