"""Holding a given installation against a limit."""
