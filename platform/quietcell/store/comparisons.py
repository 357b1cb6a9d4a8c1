"""A comparison in its run's row."""

from sqlalchemy import select, update

from quietcell.store.documents import decode, document, encode, opened
from quietcell.store.models import run
from quietcell.store.queries import persistently
from quietcell.store.runs import run_info
from quietcell_analytics.baseline import Comparison


def load_comparison(run_id: int) -> Comparison | None:
    """A run's stored comparison with the baseline.

    Args:
        run_id: The run's number.

    Returns:
        The comparison, or None if none has been made.

    Raises:
        InputError: There is no such run.

    Example:
        >>> print(quietcell.load_comparison(1))
        None
    """
    run_info(run_id)  # refuses a run that does not exist
    stored = persistently(lambda c: c.scalar(select(run.c.comparison).where(run.c.id == run_id)))
    if stored is None:
        return None
    return decode(Comparison, opened(stored, f"the comparison of run {run_id}")["comparison"])


def write_comparison(run_id: int, comparison: Comparison) -> None:
    stored = document(comparison=encode(comparison))
    persistently(
        lambda c: c.execute(update(run).where(run.c.id == run_id).values(comparison=stored))
    )
