"""What stands above one point of the floor plan, and interval arithmetic on heights."""

from collections.abc import Iterable
from itertools import pairwise

#: Base, top and material's index.
Span = tuple[float, float, int]
#: Spans that do not overlap, sorted upwards. Empty for open ground.
Column = tuple[Span, ...]
Heights = list[tuple[float, float]]


def stack(spans: Iterable[Span]) -> Column:
    """The column of spans that may overlap. Where they do, the one that ends lowest shows."""
    ordered = sorted(spans, key=lambda span: (span[1], span[0], span[2]))
    if len(ordered) == 1 and ordered[0][0] < ordered[0][1]:
        return (ordered[0],)
    column: list[Span] = []
    for low, high in pairwise(sorted({z for span in ordered for z in span[:2]})):
        material = next((m for base, top, m in ordered if base <= low and high <= top), None)
        if material is None:
            continue
        if column and column[-1][1:] == (low, material):
            low = column.pop()[0]
        column.append((low, high, material))
    return tuple(column)


def solid_heights(column: Column) -> Heights:
    """The column's heights with no regard to material, so that touching spans are one."""
    heights: Heights = []
    for base, top, _ in column:
        heights.append((heights.pop()[0] if heights and heights[-1][1] == base else base, top))
    return heights


def common(first: Heights, second: Heights) -> Heights:
    return [(max(a, c), min(b, d)) for a, b in first for c, d in second if a < d and c < b]


def without(heights: Heights, removed: Heights) -> Heights:
    for base, top in removed:
        left = []
        for low, high in heights:
            if low < base:
                left.append((low, min(high, base)))
            if high > top:
                left.append((max(low, top), high))
        heights = left
    return heights


def material_at(column: Column, z_m: float) -> int:
    """The material at a height that the column reaches, ends included."""
    return next(material for base, top, material in reversed(column) if base <= z_m <= top)
