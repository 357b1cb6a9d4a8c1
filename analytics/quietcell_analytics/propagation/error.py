"""How far true levels lie from the planning model's: normal in dB, and partly shared by masts."""

from dataclasses import dataclass

import numpy as np

from quietcell_analytics.propagation.free_space import Floats


@dataclass(frozen=True, kw_only=True)
class ModelError:
    """The error of one cell's local mean."""

    #: Its standard deviation.
    sigma_db: float = 8.0
    #: Between two masts, which share the clutter around the phone. 3GPP TR 36.814 assumes 0.5.
    correlation: float = 0.5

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
