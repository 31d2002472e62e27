"""The messages of a run so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from navfilter.earth.time import to_ns
from navfilter.stream.outputs import Alert, BatchCheck, BatchOrbit, Notice, Output, Solution
from replay.formats.sp3 import Sp3
from replay.recorder.epoch_text import epoch_text
from replay.results import Results
from replay.scenario import Scenario
from replay.timeline.briefing import Briefing

_Kind = TypeVar("_Kind")


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordedResults(Results):
    """Results that know what they were made from."""

    scenario: Scenario
    inputs: list[dict[str, Any]]
    epoch_texts: Mapping[Solution, tuple[str, str]] = field(default_factory=dict, repr=False)
    """Those that are ready."""


class Recording:
    """Keeps each source apart, so that the results do not depend on how their messages interleave."""

    def __init__(self, scenario: Scenario, briefing: Briefing | None = None) -> None:
        self.scenario = scenario
        self.briefing = briefing or Briefing()
        self._outputs: dict[str, list[Output]] = {"filter": [], "batch": [], "run": []}
        self._epoch_texts: dict[Solution, tuple[str, str]] = {}

    def add(self, source: str, outputs: Iterable[Output]) -> None:
        self._outputs[source] += outputs

    def prepare(self, output: Output) -> None:
        """Do now what would otherwise hold up the writing at the end."""
        if isinstance(output, Solution):
            self._epoch_texts[output] = epoch_text(output)

    def results(self, complete: bool) -> Results:
        briefing = self.briefing
        return RecordedResults(
            solutions=self._all(Solution),
            alerts=self._all(Alert),
            notices=[*briefing.notices, *self._all(Notice)],
            batch_orbits=self._all(BatchOrbit),
            batch_checks=self._all(BatchCheck),
            reference=briefing.reference or self._site(),
            settings=self.scenario.settings,
            title=self.scenario.title or Results.title,
            provenance=briefing.provenance,
            skipped=dict(briefing.skipped),
            complete=complete,
            injections=briefing.injections,
            integers=briefing.integers,
            scenario=self.scenario,
            inputs=briefing.inputs,
            epoch_texts=self._epoch_texts,
        )

    def _site(self) -> Sp3 | None:
        """The fixed reference position, as a trajectory through the solutions' times."""
        position_m = self.scenario.reference_itrf_m
        if position_m is None or not (times_ns := [each.time_ns for each in self._all(Solution)]):
            return None
        positions_m, clocks_s = (
            np.tile(position_m, (len(times_ns), 1, 1)),
            np.full((len(times_ns), 1), np.nan),
        )
        return Sp3(
            np.array(times_ns), ("L01",), positions_m, None, clocks_s, to_ns(self.scenario.filter.interval_s)
        )

    def _all(self, kind: type[_Kind]) -> list[_Kind]:
        return [
            output for outputs in self._outputs.values() for output in outputs if isinstance(output, kind)
        ]
