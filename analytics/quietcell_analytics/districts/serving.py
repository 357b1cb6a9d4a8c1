"""Several masts in one network: who serves a cell, the loads that follow, and what a map shows.

A cell is served by the mast that gives it the best SINR. Each other mast is a neighbour there: it
interferes and exposes through its side lobes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from quietcell_analytics.districts.findings import PlannedMast
from quietcell_analytics.network import Background, Load, Network, Reception, decibels
from quietcell_tracer import Field

Floats = NDArray[np.float64]

_ONE_WATT_DBM = 30.0
_MOST_ROUNDS = 50


def load_scale(load: Load, shares: Floats) -> Floats:
    """The power factors of masts with these shares of the users, over those of one with all.

    The factor is linear in the users. Below ``min_users`` the line goes on, though never below 0.
    """
    span = load.max_users - load.min_users
    per_user = (load.max_power_factor - load.min_power_factor) / span if span else 0.0
    idle = max(1 - per_user * (load.min_users + span / 2) / load.mean_power_factor, 1e-3)
    return idle + (1 - idle) * shares


def share_out(levels_w: Floats, gain: Floats, weights: Floats | None = None) -> Floats:
    """The share of the ground on which each mast is the best. ``gain`` is (masts, cells)."""
    served = np.bincount((levels_w[:, None] * gain).argmax(axis=0), weights, len(levels_w))
    return np.asarray(served / served.sum())


def levels_at(load: Load, eirps_dbm: Floats, gain: Floats) -> Floats:
    """The levels of masts with these EIRPs, in dBm: the loads and the shares follow each other."""
    shares = np.full(len(eirps_dbm), 1 / len(eirps_dbm))
    for _ in range(_MOST_ROUNDS):
        levels_dbm, before = eirps_dbm + decibels(load_scale(load, shares)), shares
        if np.abs((shares := share_out(10 ** (levels_dbm / 10), gain)) - before).max() < 1e-4:
            break
    return levels_dbm


def exposing(
    network: Network, levels_w: Floats, serving: NDArray[np.intp], e_squared: Floats
) -> tuple[Floats, Floats]:
    """Each cell's E² at the full power: of the serving beam, and of the others' side lobes."""
    each = levels_w[:, None] * e_squared
    own = np.take_along_axis(each, serving[None], axis=0)[0]
    return own, network.side_lobe_ratio * np.maximum(each.sum(axis=0) - own, 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Service:
    """What a plan puts into some points."""

    #: For each point, the number of the mast that serves it, and that mast's unit field.
    mast: NDArray[np.int8]
    field: Field
    reception: Reception
    #: What ``Crowd`` takes: the serving beam before the load's factor, and all else.
    serving_e_squared: Floats
    other_e_squared: Floats

    @classmethod
    def of(
        cls,
        network: Network,
        masts: Sequence[PlannedMast],
        units: Sequence[Field],
        background: Background,
    ) -> "Service":
        """``units`` are the masts' fields at 1 W."""
        levels_w = np.array([one.level_w for one in masts])
        columns = {f.name: np.array([getattr(u, f.name) for u in units]) for f in fields(Field)}
        serving = (levels_w[:, None] * columns["gain"]).argmax(axis=0)
        points = np.arange(len(serving))
        field = Field(**{name: values[serving, points] for name, values in columns.items()})
        gain, stray_gain = exposing(network, levels_w, serving, columns["gain"])
        e_squared, stray = exposing(network, levels_w, serving, columns["e_squared"])
        load, band_mhz = network.load, network.frequency_mhz
        around = Background(
            unwanted_w=background.unwanted_w + load.max_power_factor * stray_gain,
            e_squared=background.e_squared
            | {band_mhz: background.e_squared[band_mhz] + load.max_power_factor * stray},
            mean_e_squared=background.mean_e_squared + load.mean_power_factor * stray,
        )
        powered = replace(field, gain=gain, e_squared=e_squared)
        return cls(
            mast=serving.astype(np.int8),
            field=field,
            reception=Reception.of(network, powered, around, eirp_dbm=_ONE_WATT_DBM),
            serving_e_squared=e_squared,
            other_e_squared=around.mean_e_squared,
        )
