"""The safe side of several models, for values that are held against a limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quietcell_analytics.fields import FieldSource, Mast
from quietcell_analytics.propagation.free_space import Floats
from quietcell_tracer import Field


def strongest_of(sources: Sequence[FieldSource]) -> FieldSource:
    """A source that gives each point the greatest of these sources' values."""
    return sources[0] if len(sources) == 1 else _Strongest(tuple(sources))


@dataclass(frozen=True)
class _Strongest:
    sources: tuple[FieldSource, ...]

    def field(self, mast: Mast, points_m: Floats) -> Field:
        fields = [source.field(mast, points_m) for source in self.sources]
        return replace(
            fields[0],
            gain=np.max([field.gain for field in fields], axis=0),
            e_squared=np.max([field.e_squared for field in fields], axis=0),
        )
