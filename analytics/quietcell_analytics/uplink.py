"""What the phones have to send: the open loop of 3GPP TS 38.213, section 7.1.1.

    P = min(P_CMAX, P0 + 10·log10(2^μ · resource blocks) + α · path loss)

The path loss includes the mast's antenna. It does not depend on the mast's power.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr

from quietcell_analytics.network import decibels
from quietcell_tracer import Antenna

#: A resource block at μ = 0, so that a band over this is 2^μ · resource blocks.
_BLOCK_MHZ = 0.18
_NEPERS_PER_DB = math.log(10) / 10


@dataclass(frozen=True, kw_only=True)
class PowerControl:
    """The standard leaves the first three to the operator, so their values are assumptions."""

    target_dbm: float = -80.0
    compensation: float = 0.8
    #: Ten resource blocks at 30 kHz.
    granted_mhz: float = 3.6
    #: Power class 3 of TS 38.101-1.
    max_power_dbm: float = 23.0


@dataclass(frozen=True, kw_only=True)
class PhonePower:
    """Of phones that are spread evenly over the ground, while they send."""

    #: The mean is taken in watts, which is what a head absorbs a share of.
    mean_dbm: float
    #: The share of the ground where a phone would need more than it has.
    limited_share: float


@dataclass(frozen=True, kw_only=True)
class Uplink:
    """The phones of a cell, and the antenna that hears them."""

    control: PowerControl
    mast_gain_dbi: float
    #: Of each cell's true path loss from the model's. The figures are then expected values.
    sigma_db: float = 0.0

    def phone_power(
        self, gain: NDArray[np.float64], weights: NDArray[np.float64] | None = None
    ) -> PhonePower:
        """From each cell's received power over the EIRP of the mast that serves it."""
        control = self.control
        loss_db = -decibels(np.maximum(gain, 1e-100)) - self.mast_gain_dbi
        band_db = 10 * math.log10(control.granted_mhz / _BLOCK_MHZ)
        wanted_dbm = control.target_dbm + band_db + control.compensation * loss_db
        # In nepers above the phone's most: the mean of a log-normal power that is cut off there.
        over = (wanted_dbm - control.max_power_dbm) * _NEPERS_PER_DB
        sigma = max(control.compensation * self.sigma_db * _NEPERS_PER_DB, 1e-6)
        limited = ndtr(over / sigma)
        below = np.exp(over + sigma**2 / 2 + log_ndtr(-over / sigma - sigma))
        mean = float(np.average(limited + below, weights=weights))
        return PhonePower(
            mean_dbm=control.max_power_dbm + 10 * math.log10(mean),
            limited_share=float(np.average(limited, weights=weights)),
        )


def peak_gain_dbi(antenna: Antenna) -> float:
    """Of the element, times the number of elements."""
    return antenna.element.peak_gain_dbi + 10 * math.log10(antenna.rows * antenna.columns)
