"""The table of docs/onboard.md: accuracy against cost on the GRACE-A day, forward, with final products."""

import argparse
import gc
import time
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from navfilter import EndOfStream, Navigator
from navfilter.dynamics.propagator import Propagator
from tests.benchmarks.__main__ import hardware
from tests.benchmarks.row_flight_day import DATA
from tests.passes import Flight, Pass, flight_day

SPAN_S = (3600, 85_500)
MESSAGES_PER_TURN = 200


def without(*forces):
    return {f"dynamics.{force}": False for force in forces}


SMALL = ("ocean_tides", "pole_tide", "relativity")
CASES = {
    "full": {},
    **{f"degree {degree}": {"dynamics.gravity_degree": degree} for degree in (90, 70, 50, 30, 10)},
    **{f"every {s} s": {"filter.interval_s": s, "dynamics.step_s": min(s, 60)} for s in (10, 60, 120)},
    "no small forces": without(*SMALL),
    "no small forces, solid tides": without(*SMALL, "solid_tides"),
    "no drag, radiation": without("drag", "radiation_pressure"),
    "field alone": without(*SMALL, "solid_tides", "drag", "radiation_pressure", "sun", "moon"),
    "onboard": {"dynamics": "onboard"},
    "onboard, every 60 s": {"dynamics": "onboard", "filter.interval_s": 60},
}


class Case:
    """A navigator that takes the day a piece at a time, and the processor time that it has used."""

    def __init__(self, settings):
        self._navigator = Navigator(flight_day(DATA, overrides=settings).settings)
        self.outputs = []
        self.navigator_s = self.dynamics_s = self.dynamics_alone_s = 0.0

    def take(self, messages):
        propagate, calls = Propagator.propagate, []

        def timed(propagator, time_ns, state_gcrf, parameters, *rest):
            calls.append((propagator, time_ns, state_gcrf.copy(), parameters.copy(), *rest))
            start = time.thread_time()
            result = propagate(*calls[-1])
            self.dynamics_s += time.thread_time() - start
            return result

        with mock.patch.object(Propagator, "propagate", timed):
            start = time.thread_time()
            for message in messages:
                self.outputs += self._navigator.handle(message)
            self.navigator_s += time.thread_time() - start
        start = time.thread_time()
        for arguments in calls:
            propagate(*arguments)
        self.dynamics_alone_s += time.thread_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of: {'; '.join(CASES)}")
    names = parser.parse_args().cases or list(CASES)
    if unknown := [name for name in names if name not in CASES]:
        parser.error(f"there is no case {unknown[0]}; use any of: {'; '.join(CASES)}")
    day = Pass(flight_day(DATA))
    messages, cases = [*day.messages, EndOfStream()], {name: Case(CASES[name]) for name in names}
    with threadpool_limits(1):
        Case({}).take(day.until(1800))  # loads or compiles the kernels
        gc.disable()  # it would charge one case for the solutions that all have kept
        # In turns, so that the machine's slow spells weigh on all cases alike.
        for first in range(0, len(messages), MESSAGES_PER_TURN):
            for case in cases.values():
                case.take(messages[first : first + MESSAGES_PER_TURN])
    print("| Case | 3D RMS, cm | Mean PL, m | Largest error/PL | Dynamics alone | Dynamics | Navigator |")
    print("|---|---|---|---|---|---|---|")
    for name, case in cases.items():
        flight = Flight(day, case.outputs)
        costs_s = case.dynamics_alone_s, case.dynamics_s, case.navigator_s
        judged, epochs = flight.between(*SPAN_S), len(flight.solutions)
        levels_m = flight.levels[judged]
        print(
            f"| {name} | {100 * flight.rms(*SPAN_S):.1f}",
            ", ".join(f"{level_m:.2f}" for level_m in levels_m.mean(axis=0)),
            f"{(np.abs(flight.errors[judged]) / levels_m).max():.2f}",
            *(f"{1e6 * cost_s / epochs:.0f}" for cost_s in costs_s),
            sep=" | ",
            end=" |\n",
        )
    print(f"\nCosts are µs of processor time per solution. {hardware()}")


if __name__ == "__main__":
    main()
