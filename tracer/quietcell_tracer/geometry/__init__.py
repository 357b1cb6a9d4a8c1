"""Turns solids into the tables that the kernels walk."""
