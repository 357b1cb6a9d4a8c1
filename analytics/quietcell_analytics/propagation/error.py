"""How far true levels lie from the planning model's: normal in dB, and partly shared by masts."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr

from quietcell_analytics.propagation.free_space import Floats

#: The share of the true levels that the stated interval should hold.
INTERVAL_SHARE = 0.8
#: A map's depth runs from its median down to this quantile.
WEAKEST_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class ModelError:
    """The error of one cell's local mean."""

    #: Its standard deviation: between the errors at the two measured sites.
    sigma_db: float = 8.5
    #: Between two masts, which share the clutter around the phone. An assumed, usual value.
    correlation: float = 0.5

    @property
    def half_width_db(self) -> float:
        """The interval reaches this far to either side of the predicted level."""
        return self.sigma_db * NormalDist().inv_cdf((1 + INTERVAL_SHARE) / 2)

    def depth_db(self, predicted_db: Floats) -> float:
        """The depth that these cells' true levels should have: the predicted one, and the error."""
        from scipy.optimize import brentq  # slow to import, and no study needs it

        if not self.sigma_db:
            return depth_db(predicted_db)

        def excess(level_db: float, share: float) -> float:
            return float(ndtr((level_db - predicted_db) / self.sigma_db).mean()) - share

        ends_db = predicted_db.min() - 5 * self.sigma_db, predicted_db.max() + 5 * self.sigma_db
        middle_db, weak_db = (brentq(excess, *ends_db, args=(q,)) for q in (0.5, WEAKEST_SHARE))
        return float(middle_db - weak_db)

    def sinr_sigma_db(self, shares: Floats) -> Floats:
        """The standard deviation of each cell's SINR, to first order in the errors.

        Args:
            shares: Shape (interferers, cells): each one's part of interference plus noise, 0 to 1.

        Returns:
            One value in dB for each cell. It is ``sigma_db`` where there is only noise.
        """
        common = self.correlation * (1 - shares.sum(axis=0)) ** 2
        own = (1 - self.correlation) * (1 + (shares**2).sum(axis=0))
        return np.asarray(self.sigma_db * np.sqrt(common + own))


def depth_db(levels_db: Floats) -> float:
    """From the median level down to that of the weakest 5%."""
    return float(np.median(levels_db) - np.quantile(levels_db, WEAKEST_SHARE))
