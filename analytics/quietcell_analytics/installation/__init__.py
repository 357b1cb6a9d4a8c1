"""A given installation against the limits: the calculation sheet, tracing, remedies and zones.

Positions are metres east, north and up from one origin. Azimuths run clockwise from true north,
and tilts are positive downwards.
"""
