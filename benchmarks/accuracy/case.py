"""One scenario, with the answer and the fields that the experiments share."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import quietcell
from benchmarks.accuracy.files import FileCache
from quietcell.planning.study import Study
from quietcell.services import preparing
from quietcell_analytics import baseline
from quietcell_analytics import study as method
from quietcell_analytics.outcome import Outcome
from quietcell_analytics.search.evaluator import Evaluator


class Case:
    def __init__(self, city: str, path: Path, cache: FileCache, preset: str = "paper") -> None:
        self.city, self._path, self._cache, self._preset = city, path, cache, preset

    @cached_property
    def _given(self) -> Study:
        scenario = quietcell.read_scenario(self._path).replace(preset=self._preset)
        return preparing.prepare_run(scenario, folder=self._path.parent, store=False).task.study

    def study(self, **changes: Any) -> Study:
        """The scenario with these changes."""
        given = self._given
        return Study(given.scenario.replace(**changes), given.whole_city, given.inputs, self._cache)

    def evaluator(self, **changes: Any) -> Evaluator:
        """A fresh evaluator of the scenario with these changes."""
        study = self.study(**changes)
        return method.make_evaluator(study.problem, study.sources, study.crowd)

    @cached_property
    def outcome(self) -> Outcome:
        """What ``quietcell optimize`` finds."""
        study = self.study()
        return method.optimise(
            study.problem,
            study.sources,
            study.crowd,
            reshaped=study.reshaped,
            doubts=study.other_worlds.doubts(),
        )

    @cached_property
    def comparison(self) -> baseline.Comparison:
        """What ``quietcell compare`` finds."""
        study, best = self.study(), self.outcome
        return baseline.compare(
            study.problem,
            study.sources,
            study.crowd,
            best.mast,
            optimum_v_per_m=best.exposure.mean_v_per_m,
        )

    @property
    def estimated_height_share(self) -> float:
        return self._given.city.estimated_height_share


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    first, *rest = (f"| {' | '.join(map(str, line))} |" for line in (header, *rows))
    return "\n".join([first, "|---" * len(header) + "|", *rest])
