"""Where people can walk, and how they do."""

from quietcell_analytics.pedestrians.ground import Ground, Surface
from quietcell_analytics.pedestrians.settings import WalkSettings
from quietcell_analytics.pedestrians.walks import MAX_USERS, Walks

__all__ = ["MAX_USERS", "Ground", "Surface", "WalkSettings", "Walks"]
