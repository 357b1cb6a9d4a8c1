"""The table that says how the phones set their power."""

from pydantic import Field

from quietcell.model.scenario.section import Section, setting_of
from quietcell_analytics.uplink import PowerControl


class PhonesSection(Section):
    """Open-loop power control, by 3GPP TS 38.213. It is reported, and moves no answer."""

    target_dbm: float = setting_of(
        PowerControl, "target_dbm", "P0, for each 180 kHz", ge=-202, le=24
    )
    compensation: float = setting_of(
        PowerControl, "compensation", "α, the share of the path loss that is made up", ge=0, le=1
    )
    granted_mhz: float = setting_of(
        PowerControl, "granted_mhz", "The band that one phone sends in", ge=0.18, le=2000
    )
    max_power_dbm: float = setting_of(
        PowerControl, "max_power_dbm", "The most that a phone can send", ge=-40, le=60
    )
    mast_gain_dbi: float | None = Field(
        None, ge=-20, le=60, description="At the beam's peak; else the element's and the array's"
    )
