"""Fields and paths from a mast to points."""

import math
import threading
from collections.abc import Iterator
from pathlib import Path as FilePath
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

import quietcell_tracer._native as native
from quietcell_tracer.antennas import Antenna
from quietcell_tracer.compute import Backend, Device, KernelSource, Launcher, select_device
from quietcell_tracer.errors import InputError
from quietcell_tracer.geometry.foliage import woodland_loss
from quietcell_tracer.geometry.tables import Table
from quietcell_tracer.materials import material, range_notes
from quietcell_tracer.pruning import pruning_for
from quietcell_tracer.results import Field, Path, path_along
from quietcell_tracer.scene import Scene
from quietcell_tracer.settings import Combining, TraceSettings
from quietcell_tracer.stages import Placed, Received, Stages
from quietcell_tracer.trees import Trees

KERNELS = KernelSource(FilePath(__file__).parent / "kernels")

#: E² = 30·EIRP/d², with 30 Ω for the impedance of free space over 4π.
FREE_SPACE_OHM = 30.0

# Both antennas move by a few micrometres, off any exact boundary. See `place` in occlusion.h.
_TRANSMITTER_NUDGE_M = np.array([0.7311e-6, -1.1873e-6, 0.8629e-6])
_RECEIVER_NUDGE_M = np.array([1.3147e-6, 0.5519e-6, 1.2743e-6])
_ISOTROPIC = Antenna()


class Tracer:
    """Traces one scene with one set of settings.

    A point's value depends on the scene, the settings, the mast and the point, and on nothing else.
    """

    def __init__(
        self,
        scene: Scene,
        settings: TraceSettings | None = None,
        *,
        backend: Backend | Device = "auto",
        threads: int | None = None,
    ) -> None:
        self.scene = scene
        self.settings = settings = settings or TraceSettings()
        device = backend if isinstance(backend, Device) else select_device(backend, threads)
        #: ``cpu`` or ``cuda``.
        self.backend = device.name
        #: Sentences on what was repaired or assumed.
        self.notes = scene.notes + range_notes(scene.materials, settings.frequency_mhz)
        self._launch = launch = Launcher(KERNELS, native, device)
        permittivities = np.array(
            [material(name).permittivity(settings.frequency_mhz) for name in scene.materials]
        )
        pruning, leads = pruning_for(settings, len(scene.tables.edges.n))
        tables = scene.tables.upload(launch, permittivities)
        self._stages = Stages(launch, tables, self._physics(permittivities), pruning, leads)
        self._trees = Trees(self._stages, launch.xp, tables["triangle_count"])
        self._lock = threading.Lock()  # the stages share their scratch memory

    def field(
        self,
        tx_m: ArrayLike,
        points_m: ArrayLike,
        antenna: Antenna = _ISOTROPIC,
        *,
        floor_gain: ArrayLike = 0.0,
    ) -> Field:
        """The field at 1 W EIRP at points of shape (n, 3). A mast inside a solid reaches none."""
        tx, points = self._local(tx_m, points_m)
        floors = self._floors(floor_gain, len(points))
        totals = np.zeros((len(points), 2))
        line_of_sight, indoors = np.zeros((2, len(points)), bool)
        to_host = self._launch.device.to_host
        with self._lock:
            for part, placed, received in self._trace(tx, points, antenna, floors):
                totals[part] = to_host(received.totals)
                line_of_sight[part] = to_host(received.line_of_sight)
                indoors[part] = to_host(placed.indoors)
        near_field_m = antenna.near_field_m(self.settings.wavelength_m)
        return Field(
            gain=totals[:, 0] * self._gain_at_1_m,
            e_squared=totals[:, 1] * FREE_SPACE_OHM,
            line_of_sight=line_of_sight,
            near_field=np.linalg.norm(points - tx, axis=1) < near_field_m,
            indoors=indoors,
        )

    def paths(
        self,
        tx_m: ArrayLike,
        points_m: ArrayLike,
        antenna: Antenna = _ISOTROPIC,
        *,
        floor_gain: ArrayLike = 0.0,
    ) -> list[Path]:
        """The paths that make up ``field``: point by point, and the strongest of each first."""
        tx, points = self._local(tx_m, points_m)
        floors = self._floors(floor_gain, len(points))
        paths: list[Path] = []
        with self._lock:
            for part, _, received in self._trace(tx, points, antenna, floors, keep_paths=True):
                counts = self._launch.device.to_host(received.path_counts)
                owners = np.repeat(np.arange(len(counts)) + part.start, counts)
                records = self._launch.download("PathRecord", received.records)
                order = np.lexsort((-records["signal"], owners))
                paths += map(self._path, owners[order].tolist(), records[order])
        return paths

    def indoors(self, points_m: ArrayLike) -> NDArray[np.bool_]:
        """Which points of shape (n, 3) are inside a solid."""
        placed = self._stages.place(self.scene.local(points_m, what="a point"), _RECEIVER_NUDGE_M)
        return self._launch.device.to_host(placed.indoors).astype(bool)

    @property
    def _gain_at_1_m(self) -> float:
        return (self.settings.wavelength_m / (4 * math.pi)) ** 2

    def _local(self, tx_m: ArrayLike, points_m: ArrayLike) -> tuple[NDArray[np.float64], ...]:
        tx = self.scene.local(np.asarray(tx_m)[None], what="the transmitter")
        return tx, self.scene.local(points_m, what="a point")

    def _floors(self, floor_gain: ArrayLike, count: int) -> NDArray[np.float64]:
        """Each point's floor in the kernels' unit, in which free space at 1 m is 1."""
        floors = np.asarray(floor_gain, np.float64)
        if floors.shape not in ((), (count,)) or not (floors >= 0).all():
            raise InputError(
                "floor_gain must be a linear gain of at least 0: one in all, or one for each point"
            )
        return np.minimum(np.broadcast_to(floors, count), 1) / self._gain_at_1_m

    def _trace(
        self,
        tx: NDArray[np.float64],
        points: NDArray[np.float64],
        antenna: Antenna,
        floors: NDArray[np.float64],
        *,
        keep_paths: bool = False,
    ) -> Iterator[tuple[slice, Placed, Received]]:
        if not len(points):
            return
        source = self._stages.place(tx, _TRANSMITTER_NUDGE_M).spots
        link: Table = {"antenna": self._antenna(antenna)}
        point_bytes = 1 << 19 if keep_paths else 1 << 10
        size = max(1, self._launch.device.batch_bytes() // point_bytes)
        for first in range(0, len(points), size):
            part = slice(first, first + size)
            placed = self._stages.place(points[part], _RECEIVER_NUDGE_M)
            link["tree"] = self._trees.get(tx.tobytes(), source, points[part], placed.triangles)
            link["floors"] = self._launch.xp.asarray(floors[part])
            received = self._stages.receive(placed.spots, link)
            if keep_paths:
                received = self._stages.receive(placed.spots, link, received.path_counts)
            yield part, placed, received

    def _path(self, point: int, record: np.void) -> Path:
        turns = record["route"]["turns"][: record["route"]["count"]][::-1]
        vertices = np.array(turns["at"].tolist()) + self.scene.origin_m
        letters = "".join(map(chr, turns["letter"][1:-1]))
        return path_along(point, letters, vertices, record["signal"] * self._gain_at_1_m)

    def _physics(self, permittivities: NDArray[np.complex128]) -> Table:
        settings = self.settings
        db_per_m, most_db = woodland_loss(settings.frequency_mhz)
        given_db_per_m, interactions = settings.vegetation_db_per_m, settings.max_interactions
        return {
            "permittivities": self._launch.upload(
                "Complex", len(permittivities), re=permittivities.real, im=permittivities.imag
            ),
            "ground": 0,
            "wavelength": settings.wavelength_m,
            "horizontal": settings.polarisation == "horizontal",
            "max_reflections": settings.max_reflections,
            "max_diffractions": settings.max_diffractions,
            "max_interactions": max(5, settings.max_reflections)
            if interactions is None
            else interactions,
            "mixed_paths": settings.mixed_paths,
            "scattering": settings.scattering,
            "specular": math.sqrt(1 - settings.scattering**2),
            "foliage_db_per_m": db_per_m if given_db_per_m is None else given_db_per_m,
            "foliage_max_db": most_db,
        }

    def _antenna(self, antenna: Antenna) -> Table:
        asarray, gains_db = self._launch.xp.asarray, antenna.element.relative_db
        return {
            "pattern": asarray((10 ** (gains_db / 20)).astype(np.float32, order="C"))
            if gains_db.any()
            else None,
            "frames": asarray(antenna.frames().astype(np.float32)),
            "sectors": len(antenna.sectors_deg),
            "rows": antenna.rows,
            "columns": antenna.columns,
            "spacing": antenna.spacing_wavelengths,
            "combining": get_args(Combining).index(self.settings.combining),
            "beam_paths": self.settings.beam_paths,
        }
