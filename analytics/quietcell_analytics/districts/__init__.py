"""Choosing among roofs, and placing several masts together. docs/districts.md has the method."""
