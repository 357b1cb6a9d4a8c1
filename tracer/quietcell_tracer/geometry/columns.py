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
    return [(base, top) for base, top, _ in stack((base, top, 0) for base, top, _ in column)]


def common(first: Heights, second: Heights) -> Heights:
    pairs = ((max(a[0], b[0]), min(a[1], b[1])) for a in first for b in second)
    return [(low, high) for low, high in pairs if low < high]


def without(heights: Heights, removed: Heights) -> Heights:
    bounds = [float("-inf"), *(z for pair in removed for z in pair), float("inf")]
    return common(heights, list(zip(bounds[::2], bounds[1::2], strict=True)))


def material_at(column: Column, z_m: float) -> int:
    """The material at a height that the column reaches, ends included."""
    return next(material for base, top, material in reversed(column) if base <= z_m <= top)
