"""Leaving an ambient map to the workers."""

from collections.abc import Sequence

from quietcell.database import transaction
from quietcell.files.paths import FilePath
from quietcell.jobs import queue
from quietcell.model.ambient import DEFAULT_SPACING_M
from quietcell.model.coordinates import Bounds
from quietcell.services.ambient import Request
from quietcell_analytics.limits import DEFAULT_RULE


def queue_ambient(
    city: str,
    *,
    bbox: Bounds | None = None,
    spacing_m: float = DEFAULT_SPACING_M,
    rule: FilePath = DEFAULT_RULE,
    lists: Sequence[str] | None = None,
) -> int:
    """Queue a job for each tile of a city's ambient map that is missing or out of date.

    Args:
        city, bbox, spacing_m, rule, lists: As for ``ambient``.

    Returns:
        How many tiles wait. ``load_ambient`` tells how far they are.

    Raises:
        InputError: There is no such city, no site near it, or the bounds miss it.

    Example:
        >>> from pathlib import Path
        >>> text = "lon,lat,height_m,frequency_mhz,eirp_dbm\\n24.9445,60.1705,30,3500,60\\n"
        >>> _ = Path("sites.csv").write_text(text)
        >>> _ = quietcell.import_sites("sites.csv")
        >>> quietcell.queue_ambient("helsinki", bbox=(24.9444, 60.1704, 24.9446, 60.1706))
        1
    """
    request = Request.of(city, bbox, spacing_m, rule, lists)
    with transaction() as connection:
        tile_ids = request.register(connection)
        for tile_id in tile_ids:
            queue.withdraw(connection, "ambient", tile_id=tile_id)  # one job a tile is enough
            queue.defer(connection, "ambient", tile_id=tile_id)
    return len(tile_ids)
