"""The tracer's stages on a device: place the points, grow the mast's tree, and receive.

Arrays stay on the device between the stages. Only counts and overflow flags come back.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quietcell_tracer.compute import DeviceArray, Launcher
from quietcell_tracer.compute.scratch import scratch_of
from quietcell_tracer.errors import InputError
from quietcell_tracer.geometry.tables import StructMembers, vector

# The piles' first capacities, in the order of the kernels' overflow flags. All are powers of two.
_TREE_PILES = {
    "tree_nodes": 2048,
    "tree_views": 4096,
    "visits": 2048,
    "tree_beams": 256,
    "tree_hits": 1024,
}
_LINK_PILES = {"nodes": 4096, "views": 1024, "arrivals": 512, "beams": 256, "hits": 1024}
# Where memory bounds the threads, all points first try with these, and the few that fail with more.
_TIGHT_LINK_PILES = {"nodes": 64, "views": 512, "arrivals": 128, "beams": 32, "hits": 256}
_MOST_TREE_BYTES = 6 << 30
_MOST_PILE_ITEMS = 1 << 23


@dataclass(frozen=True)
class Placed:
    spots: DeviceArray
    triangles: DeviceArray
    indoors: DeviceArray


@dataclass(frozen=True)
class Received:
    totals: DeviceArray
    line_of_sight: DeviceArray
    path_counts: DeviceArray
    records: DeviceArray | None


@dataclass(frozen=True)
class Links:
    """What ``Stages.receive`` traces: placed points, and how the mast reaches them."""

    receivers: DeviceArray
    floors: DeviceArray
    antenna: StructMembers
    tree: StructMembers


class Stages:
    """The kernels for one scene and physics, with scratch memory that grows until it suffices."""

    def __init__(
        self,
        launch: Launcher,
        scene: StructMembers,
        physics: StructMembers,
        pruning: StructMembers,
        ranking: int,
    ) -> None:
        self._launch = launch
        self._xp = launch.xp
        self._constants = launch.source.constants
        self._scene = scene
        self._shared = {"scene": scene, "physics": physics, "pruning": pruning}
        self._ranking = ranking
        self._capacities = _TREE_PILES | _LINK_PILES
        self._scratch = scratch_of(launch.xp)

    def place(self, points_m: NDArray[np.float64], nudge_m: NDArray[np.float64]) -> Placed:
        xp, count = self._xp, len(points_m)
        placed = Placed(
            self._launch.empty("Spot", count), xp.empty(count, np.int32), xp.empty(count, np.uint8)
        )
        points, nudge = xp.asarray(points_m), vector(nudge_m)
        self._launch("place", count, scene=self._scene, points=points, nudge=nudge, **vars(placed))
        return placed

    def grow(self, source: DeviceArray, region: StructMembers) -> StructMembers:
        """The members of ``Transmitter`` for a placed mast."""
        xp, sectors = self._xp, self._constants["kSectors"]
        counts = xp.empty((sectors, 3), np.int32)
        rows: StructMembers = {}

        def attempt(overflows: DeviceArray) -> None:
            workers = min(sectors, self._launch.device.workers(self._sweep_bytes("tree_")))
            rows.update(self._tree_rows(sectors))
            self._launch(
                "grow_tree",
                sectors,
                workers,
                source=source,
                region=region,
                memory=self._sweep_memory(workers, "tree_"),
                rows=rows,
                counts=counts,
                overflows=overflows,
                **self._shared,
            )

        # A retry grows the whole tree again, so it starts with what sufficed for any scene so far.
        self._capacities |= _TREE_PILES | self._scratch.capacities
        self._until_it_fits(attempt, sectors, _TREE_PILES)
        self._scratch.capacities = {pile: self._capacities[pile] for pile in _TREE_PILES}
        return {"source": source, **self._pack(rows, counts)}

    def receive(
        self, links: Links, path_counts: DeviceArray | None = None, *, keep_arrivals: bool = False
    ) -> Received:
        """Trace placed points. Given an earlier call's path counts, it keeps the routes too."""
        xp, count, device = self._xp, len(links.receivers), self._launch.device
        records = starts = None
        if path_counts is not None:
            starts = (xp.cumsum(path_counts) - path_counts).astype(np.int32)
            records = self._launch.empty("PathRecord", int(path_counts.sum()))
        elif not keep_arrivals and device.workers(self._link_bytes()) < min(
            count, device.workers()
        ):
            self._capacities |= _TIGHT_LINK_PILES
        received = Received(
            xp.empty((count, 2), np.float64),
            xp.empty(count, np.uint8),
            xp.empty(count, np.int32),
            records,
        )

        def attempt(overflows: DeviceArray) -> None:
            workers = min(count, device.workers(self._link_bytes()))
            if keep_arrivals:  # an earlier attempt's rows may have had another length
                overflows[:] = 1
            self._launch(
                "receive",
                count,
                workers,
                sweep_memory=self._sweep_memory(workers),
                memory=self._link_memory(workers, count if keep_arrivals else workers),
                keeps_arrivals=keep_arrivals,
                overflows=overflows,
                record_starts=starts,
                **vars(received),
                **vars(links),
                **self._shared,
            )

        self._until_it_fits(attempt, count, _LINK_PILES)
        return received

    def kept_arrivals(self, path_counts: NDArray[np.int32]) -> NDArray[np.void]:
        """On the host, the arrivals that the last ``receive`` kept, point by point."""
        shifts = np.arange(len(path_counts)) * self._capacities["arrivals"]
        shifts -= np.cumsum(path_counts) - path_counts
        rows = self._xp.asarray(np.repeat(shifts, path_counts) + np.arange(path_counts.sum()))
        return self._launch.download(
            "Arrival", self._xp.take(self._scratch.arrays["arrivals"], rows, axis=0)
        )

    def _until_it_fits(
        self, attempt: Callable[[DeviceArray], None], items: int, piles: dict[str, int]
    ) -> None:
        overflows = self._xp.ones((items, len(piles)), np.uint8)
        while True:
            attempt(overflows)
            full = self._launch.device.to_host(overflows.any(axis=0))
            if not full.any():
                return
            for pile, is_full in zip(piles, full, strict=True):
                self._capacities[pile] *= 4 if is_full else 1
            if max(self._capacities.values()) > _MOST_PILE_ITEMS:
                raise _too_many_rays()

    def _pack(self, rows: StructMembers, counts: DeviceArray) -> StructMembers:
        xp, launch, index_bits = self._xp, self._launch, self._constants["kIndexBits"]
        node_count, view_count, visit_count = launch.device.to_host(counts.sum(axis=0)).tolist()
        packed = {
            "nodes": launch.empty("Node", node_count),
            "views": launch.empty("EdgeView", view_count),
            "visits": launch.empty("Visit", visit_count),
            "view_keys": xp.empty(view_count, np.int64),
            "visit_keys": xp.empty(visit_count, np.int64),
            "is_direct": xp.empty(view_count, np.uint8),
        }
        starts = (xp.cumsum(counts, axis=0) - counts).astype(np.int32)
        launch("pack_tree", len(counts), rows=rows, counts=counts, starts=starts, **packed)

        def grouped(name: str, shift: int, groups: int) -> tuple[DeviceArray, DeviceArray]:
            keys = xp.sort(packed[f"{name}_keys"])
            firsts = xp.searchsorted(keys, xp.arange(groups + 1, dtype=np.int64) << shift)
            items = xp.take(packed[f"{name}s"], keys & ((1 << index_bits) - 1), axis=0)
            return items, firsts.astype(np.int32)

        edge_shift = index_bits + self._constants["kFluxBits"]
        views, edge_views = grouped("view", edge_shift, self._scene["edge_count"])
        visits, triangle_visits = grouped("visit", index_bits, self._scene["triangle_count"])
        direct = xp.take(packed["views"], xp.flatnonzero(packed["is_direct"]), axis=0)
        stretches = {
            "rows": xp.empty((self._constants["kStretchRows"], len(direct)), np.float32),
            "edges": xp.empty(len(direct), np.int32),
            "count": len(direct),
        }
        launch("list_stretches", len(direct), scene=self._scene, direct=direct, stretches=stretches)
        lit = {
            "views": views,
            "edge_views": edge_views,
            "brightness": xp.empty(self._scene["edge_count"], np.float32),
        }
        launch("rate_edges", self._scene["edge_count"], **lit)
        return {
            "nodes": packed["nodes"],
            "visits": visits,
            "triangle_visits": triangle_visits,
            "stretches": stretches,
            **lit,
        }

    def _memory(self, name: str, type_name: str, count: int) -> DeviceArray:
        return self._scratch.get(self._launch, name, type_name, count)

    def _pile(self, pile: str, struct: str, rows: int) -> DeviceArray:
        return self._memory(pile, struct, rows * self._capacities[pile])

    def _bytes(self, **structs: str) -> int:
        layout = self._launch.source.layout
        return sum(self._capacities[pile] * layout(s).itemsize for pile, s in structs.items())

    def _sweep_bytes(self, owner: str = "") -> int:
        beams, hits = f"{owner}beams", f"{owner}hits"
        return self._bytes(**{beams: "Beam", hits: "Hit"}) + self._bytes(**{hits: "int"})

    def _link_bytes(self) -> int:
        piles = self._bytes(nodes="Node", views="EdgeView", arrivals="Arrival")
        fixed = 16 * self._ranking + 64 * self._constants["kMaxTurns"]
        return self._sweep_bytes() + piles + 4 * self._bytes(arrivals="u64") + fixed

    def _tree_rows(self, sectors: int) -> StructMembers:
        row_bytes = self._bytes(tree_nodes="Node", tree_views="EdgeView", visits="Visit")
        if sectors * row_bytes > _MOST_TREE_BYTES:
            raise _too_many_rays()
        return {
            "nodes": self._pile("tree_nodes", "Node", sectors),
            "views": self._pile("tree_views", "EdgeView", sectors),
            "visits": self._pile("visits", "Visit", sectors),
            "node_capacity": self._capacities["tree_nodes"],
            "view_capacity": self._capacities["tree_views"],
            "visit_capacity": self._capacities["visits"],
        }

    def _sweep_memory(self, workers: int, owner: str = "") -> StructMembers:
        beams, hits = f"{owner}beams", f"{owner}hits"
        return {
            "beams": self._pile(beams, "Beam", workers),
            "hits": self._pile(hits, "Hit", workers),
            "last_hits": self._memory("last_hits", "int", workers * self._capacities[hits]),
            "beam_capacity": self._capacities[beams],
            "hit_capacity": self._capacities[hits],
        }

    def _link_memory(self, workers: int, arrival_rows: int) -> dict[str, Any]:
        return {
            "nodes": self._pile("nodes", "Node", workers),
            "views": self._pile("views", "EdgeView", workers),
            "arrivals": self._pile("arrivals", "Arrival", arrival_rows),
            "keys": self._memory("keys", "u64", workers * 4 * self._capacities["arrivals"]),
            "ranking": self._memory("ranking", "RankedEdge", workers * 2 * self._ranking),
            "over_roof": self._memory(
                "over_roof", "Turn", workers * 2 * self._constants["kMaxTurns"]
            ),
            "node_capacity": self._capacities["nodes"],
            "view_capacity": self._capacities["views"],
            "arrival_capacity": self._capacities["arrivals"],
            "rank_capacity": self._ranking,
        }


def _too_many_rays() -> InputError:
    return InputError(
        "this scene has too many rays to hold in memory: allow fewer reflections, or give the"
        " tracer a smaller part of the city"
    )
