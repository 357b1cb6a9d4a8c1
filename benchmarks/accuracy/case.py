"""One scenario, with its stored run and the fields that the experiments share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import quietcell
from quietcell.store.answers import read_order
from quietcell.studies.study import Study
from quietcell_analytics.search.judge import Judge
from quietcell_analytics.study import prepare


class Case:
    def __init__(self, city: str, path: Path) -> None:
        self.city, self.path = city, path

    @cached_property
    def compared(self) -> tuple[quietcell.Run, quietcell.Comparison]:
        """What ``quietcell compare`` gives, which includes what ``quietcell optimize`` does."""
        return quietcell.compare(self.path)

    @property
    def run(self) -> quietcell.Run:
        return self.compared[0]

    @contextmanager
    def judge(self, **changes: Any) -> Iterator[Judge]:
        """A fresh judge of the scenario with these changes. What it traces is stored."""
        assert self.run.run_id is not None, "the benchmark needs the database"
        order = read_order(self.run.run_id)
        study = Study(order.scenario.replace(**changes), order.city, order.inputs)
        study.cache.run_id = self.run.run_id
        yield prepare(study.problem, study.sources, study.crowd)
        study.cache.flush()


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
