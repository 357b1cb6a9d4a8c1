"""A run that repeats a finished one takes that one's findings, as it would come to the same."""

from contextlib import suppress

from sqlalchemy.exc import IntegrityError, NoResultFound

from quietcell.model.findings import Findings
from quietcell.planning.solving import code_digest
from quietcell.store.answers import read_findings
from quietcell.store.queries import persistently, statement
from quietcell_analytics.problem import Progress


def earlier_findings(run_id: int, progress: Progress) -> Findings | None:
    """Those of the newest run with the same scenario, inputs, revision of the city and code."""
    asked = {"run_id": run_id, "code_digest": code_digest()}
    # The earlier run may be pruned meanwhile.
    with suppress(IntegrityError, NoResultFound):
        if same_id := persistently(lambda c: c.scalar(statement("same_run"), asked)):
            progress(f"Reusing the findings of run {same_id}, which asked the same", 0.5)
            return read_findings(same_id)[1]
    return None
