"""What arrives along each path, kept so that another antenna needs only a new sum."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import NDArray

import quietcell_tracer._native as native
from quietcell_tracer.antennas import Antenna
from quietcell_tracer.compute import KernelSource, Launcher
from quietcell_tracer.compute.devices import Cpu
from quietcell_tracer.geometry.tables import StructMembers
from quietcell_tracer.results import Field
from quietcell_tracer.settings import Combining, TraceSettings

KERNELS = KernelSource(Path(__file__).parent / "kernels")

#: E² = 30·EIRP/d², with 30 Ω for the impedance of free space over 4π.
FREE_SPACE_OHM = 30.0
ISOTROPIC = Antenna()

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Receivers:
    """What is known of some points, whatever the antenna."""

    distance_m: Floats
    line_of_sight: NDArray[np.bool_]
    indoors: NDArray[np.bool_]

    def field(self, totals: Floats, antenna: Antenna, settings: TraceSettings) -> Field:
        """From the kernels' squared signal and field at each point, which are 1 at 1 m."""
        return Field(
            gain=totals[:, 0] * settings.gain_at_1_m,
            e_squared=totals[:, 1] * FREE_SPACE_OHM,
            line_of_sight=self.line_of_sight,
            near_field=self.distance_m < antenna.near_field_m(settings.wavelength_m),
            indoors=self.indoors,
        )


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The paths from one mast to some points, at 1 W from an isotropic antenna.

    ``Tracer.arrivals`` makes it. Its arrays have a row for each path, point by point.

    Example:
        >>> from quietcell_tracer import Scene, Tracer
        >>> arrivals = Tracer(Scene([])).arrivals((0, 0, 30), [(0, 40, 0.1), (0, 400, 1.5)])
        >>> arrivals.point.tolist(), arrivals.length_m.round().tolist()
        ([0, 0, 1, 1], [50.0, 50.0, 401.0, 401.0])
    """

    settings: TraceSettings
    receivers: Receivers
    #: How many paths reach each point.
    counts: NDArray[np.int32]
    #: As ``Arrival`` in routes.h has them, 64 bytes each.
    records: NDArray[np.void]

    @property
    def point(self) -> NDArray[np.intp]:
        """The index of the point that each path reaches."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def departure(self) -> NDArray[np.float32]:
        """Unit vectors along which the paths leave the mast, shape (paths, 3)."""
        return self.records["departure"]

    @property
    def arrival(self) -> NDArray[np.float32]:
        """Unit vectors from each point back along its paths, shape (paths, 3)."""
        return self.records["back"]

    @property
    def length_m(self) -> NDArray[np.float32]:
        return self.records["length"]

    @property
    def gain(self) -> Floats:
        """Each path's own received power over the EIRP, linear."""
        return _squared(self.records["signal"]) * self.settings.gain_at_1_m

    @property
    def e_squared(self) -> Floats:
        """Each path's own squared RMS field, in (V/m)²."""
        x, y, z = (_squared(self.records["field"][axis]) for axis in "xyz")
        return (x + y + z) * FREE_SPACE_OHM

    def field(self, antenna: Antenna = ISOTROPIC, *, reverse: bool = False) -> Field:
        """Sum the paths for an antenna, with the combining that they were traced with.

        Args:
            antenna: With any pattern, azimuth, tilt and sectors.
            reverse: Put the antenna at each point in turn, and the receiver at the mast. ``gain``
                is reciprocal. ``e_squared`` is so for paths that keep their polarisation.

        Returns:
            The field at 1 W EIRP. For the antenna that the paths were traced with, it has the
            bits of ``Tracer.field``. Pruning's error is relative to that antenna's field.

        Example:
            >>> from quietcell_tracer import ELEMENTS, Scene, Tracer
            >>> arrivals = Tracer(Scene([])).arrivals((0, 0, 30), [(0, 400, 1.5)])
            >>> panels = [Antenna(element=ELEMENTS["3gpp"](), azimuth_deg=a) for a in (0, 65)]
            >>> [arrivals.field(panel).gain_db.round().item() for panel in panels]
            [-94.0, -106.0]
        """
        records = self.records.view(np.uint8).reshape(-1, self.records.itemsize)
        if reverse:
            records = records.copy()
            records.reshape(-1).view(self.records.dtype)["departure"] = self.arrival
        launch = Launcher(KERNELS, native, Cpu(1))
        totals = np.empty((len(self.counts), 2))
        launch(
            "sum_arrivals",
            len(totals),
            antenna=antenna_members(antenna, self.settings, launch),
            arrivals=records,
            starts=np.cumsum(np.r_[0, self.counts], dtype=np.int64),
            totals=totals,
        )
        return self.receivers.field(totals, antenna, self.settings)


def antenna_members(antenna: Antenna, settings: TraceSettings, launch: Launcher) -> StructMembers:
    """The members of ``Antenna`` in combining.h."""
    amplitudes = antenna.element.amplitudes
    return {
        "pattern": None if amplitudes is None else launch.xp.asarray(amplitudes),
        "frames": launch.xp.asarray(antenna.frames().astype(np.float32)),
        "sectors": len(antenna.sectors_deg),
        "rows": antenna.rows,
        "columns": antenna.columns,
        "spacing": antenna.spacing_wavelengths,
        "combining": get_args(Combining).index(settings.combining),
        "beam_paths": settings.beam_paths,
    }


def _squared(values: NDArray[np.void]) -> Floats:
    real, imaginary = (np.square(values[part], dtype=np.float64) for part in ("re", "im"))
    return np.asarray(real + imaginary)
