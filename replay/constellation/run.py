"""Simulates a scenario, and adjusts it without and then with the low satellites."""

import time
from dataclasses import dataclass
from typing import Any

from navfilter._arrays import Integers
from navfilter.constellation.adjustment import Estimate, NoConvergence, Progress, adjust
from navfilter.constellation.fixing import NO_FIXES, Fixes
from navfilter.constellation.problem import Problem
from replay.constellation.figures import judge
from replay.constellation.memory import available_bytes, check_memory
from replay.constellation.observations import observe
from replay.constellation.scenario import ConstellationScenario
from replay.constellation.truth import Truth, build_truth


@dataclass(frozen=True, eq=False)
class Solved:
    estimate: Estimate
    figures: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Outcome:
    truth: Truth
    solved: Solved
    ground: Solved | None
    """None if the scenario is ground only, or if the ground network alone does not converge."""


class Bench:
    """Refuses a scenario that will not fit in memory before it simulates anything."""

    def __init__(
        self,
        scenario: ConstellationScenario,
        limit_bytes: float | None = None,
        progress: Progress = lambda text, share: None,
    ) -> None:
        self._scenario, self._progress = scenario, progress
        self._limit_bytes = available_bytes() if limit_bytes is None else limit_bytes
        check_memory(scenario, self._limit_bytes)
        self.truth = build_truth(scenario, progress)
        self.problem: Problem
        self._integers: Integers
        self.problem, self._integers = observe(self.truth, progress)

    def run(self) -> Outcome:
        """The integers that the ground network fixes alone are the integrated solution's first."""
        if not self.problem.leo_count:
            return Outcome(self.truth, self.solve(self.problem), None)
        try:
            ground = self.solve(self.problem.ground_only())
        except NoConvergence as error:
            solved = self.solve(self.problem)
            solved.figures["warnings"].append(no_gain(str(error)))
            return Outcome(self.truth, solved, None)
        return Outcome(self.truth, self.solve(self.problem, ground.estimate.fixes), ground)

    def solve(self, problem: Problem, fixes: Fixes = NO_FIXES) -> Solved:
        name, start_s = "integrated" if problem.leo_count else "ground only", time.process_time()
        estimate = adjust(
            problem,
            self._scenario.adjustment,
            fixes,
            lambda text, share: self._progress(f"{name}, {text}", share),
            lambda size_bytes: check_memory(self._scenario, self._limit_bytes, size_bytes),
        )
        figures = judge(self.truth, self._integers, estimate)
        figures["adjustment"]["cpu_s"] = time.process_time() - start_s
        return Solved(estimate, figures)


def no_gain(cause: str) -> str:
    return f"no gain is given, since with the stations alone {cause.partition(';')[0]}"
