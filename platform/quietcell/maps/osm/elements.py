"""Nodes, ways and relations, collected in whatever order a file has them."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quietcell.maps.tags import Tags, address, roles
from quietcell.model.projection import Floats
from quietcell_tracer.errors import InputError

#: About forty times the nodes of a city with 30,000 buildings.
MAX_NODES = 20_000_000
#: OpenStreetMap's own precision. Rounding to it makes every format give the same map.
DECIMALS = 7
NOWHERE = (math.nan, math.nan)

LonLat = tuple[float, float]


class Way(NamedTuple):
    refs: Sequence[int]
    tags: Tags
    #: Positions that the file gives in place, as Overpass's ``out geom`` does.
    positions: Sequence[LonLat] = ()
    version: int = 0
    deleted: bool = False


class Member(NamedTuple):
    """A way in a relation."""

    ref: int
    role: str
    positions: Sequence[LonLat] = ()


class Relation(NamedTuple):
    members: Sequence[Member]
    tags: Tags
    version: int = 0
    deleted: bool = False


def _supersedes(new: Way | Relation, old: Way | Relation | None) -> bool:
    # Overpass repeats an element without its tags or version when a query recurses.
    if old is None or new.version == old.version:
        return old is None or new.deleted or len(new.tags) >= len(old.tags)
    return new.version > old.version


@dataclass
class Elements:
    """Fill it, and only then ask for positions. Of several versions the newest counts."""

    #: West, south, east, north of each area that the file says it covers.
    bounds: list[tuple[float, float, float, float]] = field(default_factory=list)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)
    _ids: "array[int]" = field(default_factory=lambda: array("q"))
    _versions: "array[int]" = field(default_factory=lambda: array("i"))
    _lonlat: "array[float]" = field(default_factory=lambda: array("d"))

    def add_node(self, node_id: int, position: LonLat, tags: Tags, version: int = 0) -> None:
        """A deleted node is added at ``NOWHERE``."""
        if len(self._ids) >= MAX_NODES:
            raise InputError(f"it has over {MAX_NODES:,} nodes: cut out the area that you need")
        self._ids.append(node_id)
        self._versions.append(version)
        self._lonlat.extend(position)
        if tags and (roles(tags) or address(tags)):
            self.node_tags[node_id] = tags

    def add_way(self, way_id: int, way: Way) -> None:
        if _supersedes(way, self.ways.get(way_id)):
            self.ways[way_id] = way._replace(refs=array("q", way.refs))

    def add_relation(self, relation_id: int, relation: Relation) -> None:
        if _supersedes(relation, self.relations.get(relation_id)):
            self.relations[relation_id] = relation

    @cached_property
    def _nodes(self) -> tuple[NDArray[np.int64], Floats]:
        """Sorted ids and their positions, after a sentinel that no id sorts before."""
        order = np.lexsort((np.asarray(self._versions), np.asarray(self._ids)))
        ids = np.concatenate([[np.iinfo(np.int64).min], np.asarray(self._ids)[order]])
        return ids, _on_globe(np.vstack([NOWHERE, np.reshape(self._lonlat, (-1, 2))[order]]))

    def positions(self, refs: Sequence[int], given: Sequence[LonLat] = ()) -> Floats:
        """Longitude and latitude, (n, 2), with NaN for each node that the file lacks."""
        if given and not np.isnan(given).all():
            return _on_globe(np.array(given, dtype=float))
        ids, lonlat = self._nodes
        wanted = np.asarray(refs, dtype=np.int64)
        at = ids.searchsorted(wanted, side="right") - 1
        found: Floats = lonlat[np.where(ids[at] == wanted, at, 0)]
        return found


def _on_globe(lonlat: Floats) -> Floats:
    lonlat[~(np.abs(lonlat) <= (180, 90)).all(axis=1)] = math.nan
    return lonlat.round(DECIMALS)


def refuse_partial(remark: str) -> None:
    """Overpass answers 200 with what it has so far, and says so only in a remark."""
    raise InputError(f"Overpass did not finish, so the data is partial. It remarked: {remark!r}")
