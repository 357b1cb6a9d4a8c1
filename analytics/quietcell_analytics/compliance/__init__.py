"""Masts against the exposure limits and the caps: in the street, on buildings, at sensitive places.

``powers`` says what each transmitter radiates for the check, and ``points`` where it is made.
``survey`` traces the points that can decide it, and ``check`` makes the ``findings`` of these.
"""

from quietcell_analytics.compliance.check import LEAST_CEILING_DBM, Compliance
from quietcell_analytics.compliance.findings import (
    CHECK_VERSION,
    Assessment,
    PlaceExposure,
    WorstSpot,
    buildings_over_limit,
)
from quietcell_analytics.compliance.points import (
    MAX_POINTS_PER_PLACE,
    PLACE_REACH_M,
    PLACE_SPACING_M,
    Place,
)
from quietcell_analytics.compliance.powers import Plan, Powers, limit_ratio

__all__ = [
    "CHECK_VERSION",
    "LEAST_CEILING_DBM",
    "MAX_POINTS_PER_PLACE",
    "PLACE_REACH_M",
    "PLACE_SPACING_M",
    "Assessment",
    "Compliance",
    "Place",
    "PlaceExposure",
    "Plan",
    "Powers",
    "WorstSpot",
    "buildings_over_limit",
    "limit_ratio",
]
