"""Choices that several forms offer, with their labels."""

from quietcell import RULES

RULE_TITLES = {name: rule.title for name, rule in RULES.items()}
ELEMENTS = {"isotropic": "Isotropic", "dipole": "Dipole", "3gpp": "3GPP TR 38.901"}
