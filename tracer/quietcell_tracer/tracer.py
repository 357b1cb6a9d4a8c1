"""Fields and paths from a mast to points."""

import math
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

import quietcell_tracer._native as native
from quietcell_tracer.antennas import Antenna
from quietcell_tracer.arrivals import FREE_SPACE_OHM as FREE_SPACE_OHM
from quietcell_tracer.arrivals import ISOTROPIC, Arrivals, Receivers, antenna_members
from quietcell_tracer.arrivals import KERNELS as KERNELS
from quietcell_tracer.compute import Backend, Device, Launcher, select_device
from quietcell_tracer.errors import InputError
from quietcell_tracer.geometry.foliage import woodland_loss
from quietcell_tracer.geometry.tables import StructMembers
from quietcell_tracer.materials import range_notes
from quietcell_tracer.pruning import pruning_for
from quietcell_tracer.results import Field, Path, path_along
from quietcell_tracer.scene import Scene
from quietcell_tracer.settings import TraceSettings
from quietcell_tracer.stages import Links, Stages
from quietcell_tracer.trees import Trees

# Both antennas move by a few micrometres, off any exact boundary. See `place` in occlusion.h.
_TRANSMITTER_NUDGE_M = np.array([0.7311e-6, -1.1873e-6, 0.8629e-6])
_RECEIVER_NUDGE_M = np.array([1.3147e-6, 0.5519e-6, 1.2743e-6])
# The memory that one point of a batch may take: for its sums, and with its paths.
_SUM_BYTES, _PATH_BYTES = 1 << 10, 1 << 19


class Tracer:
    """Traces one scene with one set of settings.

    A point's value depends on the scene, the settings, the mast and the point, and on nothing else.

    Args:
        scene: The buildings, trees and ground.
        settings: None for the defaults.
        backend: ``auto``, ``cpu`` or ``cuda``.
        threads: On the CPU. None is ``QUIETCELL_THREADS``, or else every core.

    Raises:
        InputError: If the backend cannot be used.

    Example:
        >>> Tracer(Scene([]), TraceSettings(frequency_mhz=1800), backend="cpu").backend
        'cpu'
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
        permittivities = scene.permittivities(settings.frequency_mhz)
        pruning, ranking = pruning_for(settings, len(scene.tables.edges.n))
        tables = scene.tables.upload(launch, permittivities)
        self._stages = Stages(launch, tables, self._physics(permittivities), pruning, ranking)
        self._trees = Trees(self._stages, launch.xp, tables["triangle_count"])
        self._lock = threading.Lock()  # the stages and the trees change as they work

    def field(
        self,
        tx_m: ArrayLike,
        points_m: ArrayLike,
        antenna: Antenna = ISOTROPIC,
        *,
        floor_gain: ArrayLike = 0.0,
    ) -> Field:
        """The field at 1 W EIRP. A mast inside a solid reaches no point.

        Args:
            tx_m: The antenna's x and y, and its height above the ground beneath it.
            points_m: The same for the receivers, shape (n, 3).
            antenna: At the mast. The receivers' is isotropic.
            floor_gain: A linear gain that the caller will add or hold the result against, such as
                noise; one for all points or one for each. Pruning counts it, and the result not.

        Returns:
            One value for each point.

        Raises:
            InputError: For a position that is not finite, under the ground or far from the city.

        Example:
            >>> Tracer(Scene([])).field((0, 0, 30), [(100, 0, 1.5)]).gain_db.round(1).tolist()
            [-83.6]
        """
        tx, points, receivers = self._start(tx_m, points_m)
        totals, to_host = np.zeros((len(points), 2)), self._launch.device.to_host
        with self._lock:
            for part, links in self._batches(
                tx, points, antenna, floor_gain, receivers, _SUM_BYTES
            ):
                received = self._stages.receive(links)
                totals[part] = to_host(received.totals)
                receivers.line_of_sight[part] = to_host(received.line_of_sight)
        return receivers.field(totals, antenna, self.settings)

    def arrivals(
        self,
        tx_m: ArrayLike,
        points_m: ArrayLike,
        antenna: Antenna = ISOTROPIC,
        *,
        floor_gain: ArrayLike = 0.0,
    ) -> Arrivals:
        """Trace once, to sum the paths for any number of antennas at the same place.

        Args:
            tx_m: As for ``field``.
            points_m: As for ``field``.
            antenna: Decides only what pruning keeps. Leave it isotropic to turn the antenna later.
            floor_gain: As for ``field``.

        Returns:
            Every path's directions, length and field.

        Raises:
            InputError: As for ``field``.

        Example:
            >>> arrivals = Tracer(Scene([])).arrivals((0, 0, 30), [(100, 0, 1.5)])
            >>> arrivals.field(Antenna(tilt_deg=6)).gain_db.round(1).tolist()
            [-83.6]
        """
        tx, points, receivers = self._start(tx_m, points_m)
        counts, to_host = np.zeros(len(points), np.int32), self._launch.device.to_host
        records = [np.zeros(0, KERNELS.layout("Arrival"))]
        with self._lock:
            for part, links in self._batches(
                tx, points, antenna, floor_gain, receivers, _PATH_BYTES
            ):
                received = self._stages.receive(links, keep_arrivals=True)
                counts[part] = to_host(received.path_counts)
                receivers.line_of_sight[part] = to_host(received.line_of_sight)
                records.append(self._stages.kept_arrivals(counts[part]))
        joined = np.concatenate([each.view(np.uint8) for each in records]).view(records[0].dtype)
        return Arrivals(self.settings, receivers, counts, joined)

    def paths(
        self,
        tx_m: ArrayLike,
        points_m: ArrayLike,
        antenna: Antenna = ISOTROPIC,
        *,
        floor_gain: ArrayLike = 0.0,
    ) -> list[Path]:
        """The paths that make up ``field``, with their vertices. It takes the same arguments.

        Args:
            tx_m: As for ``field``.
            points_m: As for ``field``.
            antenna: Its element weights each path's gain.
            floor_gain: As for ``field``.

        Returns:
            The paths point by point, and the strongest of each point first.

        Raises:
            InputError: As for ``field``.

        Example:
            >>> [p.interactions for p in Tracer(Scene([])).paths((0, 0, 30), [(100, 0, 1.5)])]
            ['', 'G']
        """
        tx, points, receivers = self._start(tx_m, points_m)
        paths: list[Path] = []
        with self._lock:
            for part, links in self._batches(
                tx, points, antenna, floor_gain, receivers, _PATH_BYTES
            ):
                received = self._stages.receive(links, self._stages.receive(links).path_counts)
                counts = self._launch.device.to_host(received.path_counts)
                owners = np.repeat(np.arange(len(counts)) + part.start, counts)
                records = self._launch.download("PathRecord", received.records)
                order = np.lexsort((-records["signal"], owners))
                paths += map(self._path, owners[order].tolist(), records[order])
        return paths

    def indoors(self, points_m: ArrayLike) -> NDArray[np.bool_]:
        """Which points are inside a solid.

        Args:
            points_m: Shape (n, 3), with z above the ground.

        Returns:
            One flag for each point. A point on a wall is outdoors.

        Raises:
            InputError: As for ``field``.

        Example:
            >>> from shapely import box
            >>> from quietcell_tracer import Solid
            >>> tracer = Tracer(Scene([Solid(box(0, 0, 9, 9), 12)]))
            >>> tracer.indoors([(4, 4, 3), (4, 4, 13)]).tolist()
            [True, False]
        """
        placed = self._stages.place(self.scene.local(points_m, what="a point"), _RECEIVER_NUDGE_M)
        return self._launch.device.to_host(placed.indoors).astype(bool)

    def _start(
        self, tx_m: ArrayLike, points_m: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], Receivers]:
        """Both ends in the scene's frame, and the receivers with their flags still to be set."""
        tx = self.scene.local(np.asarray(tx_m)[None], what="the transmitter")
        points = self.scene.local(points_m, what="a point")
        flags = np.zeros((2, len(points)), bool)
        return tx, points, Receivers(np.linalg.norm(points - tx, axis=1), *flags)

    def _batches(
        self,
        tx: NDArray[np.float64],
        points: NDArray[np.float64],
        antenna: Antenna,
        floor_gain: ArrayLike,
        receivers: Receivers,
        point_bytes: int,
    ) -> Iterator[tuple[slice, Links]]:
        """Place as many points at a time as fit the device, and note which are indoors."""
        launch, floors = self._launch, np.asarray(floor_gain, np.float64)
        if floors.shape not in ((), (len(points),)) or not (floors >= 0).all():
            raise InputError(
                "floor_gain must be a linear gain of at least 0: one in all, or one for each point"
            )
        floors = np.minimum(np.broadcast_to(floors, len(points)), 1) / self.settings.gain_at_1_m
        source = self._stages.place(tx, _TRANSMITTER_NUDGE_M).spots
        members = antenna_members(antenna, self.settings, launch)
        size = max(1, launch.device.batch_bytes() // point_bytes)
        for first in range(0, len(points), size):
            part = slice(first, first + size)
            placed = self._stages.place(points[part], _RECEIVER_NUDGE_M)
            receivers.indoors[part] = launch.device.to_host(placed.indoors)
            tree = self._trees.get(tx.tobytes(), source, points[part], placed.triangles)
            yield part, Links(placed.spots, launch.xp.asarray(floors[part]), members, tree)

    def _path(self, point: int, record: np.void) -> Path:
        turns = record["turns"][: record["count"]][::-1]
        vertices = np.array(turns["at"].tolist()) + self.scene.origin_m
        letters = "".join(map(chr, turns["letter"][1:-1]))
        return path_along(point, letters, vertices, record["signal"] * self.settings.gain_at_1_m)

    def _physics(self, permittivities: NDArray[np.complex128]) -> StructMembers:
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
