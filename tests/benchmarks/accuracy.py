"""The table of docs/results.md: the GRACE-A day against JPL's orbit, 01:00 to 23:45."""

import numpy as np

import replay
from replay.assessment import batch_errors, filter_errors
from tests.benchmarks.row_flight_day import DATA
from tests.flight.test_grace_day import SPAN_S, judged_rms
from tests.passes import BROADCAST, HOUR, PRECISE, SECOND, flight_day

FORWARD = {"batch.enabled": False}
RUNS = {
    "final products": (PRECISE, {}),
    "broadcast": (BROADCAST, {}),
    "MADOCA average bounds": (PRECISE, FORWARD | {"integrity.bounds": "madoca-average"}),
    "kinematic": (PRECISE, FORWARD | {"filter.mode": "kinematic"}),
    "900 s clocks": ([name for name in PRECISE if not name.endswith("clk")], FORWARD),
    "GRAPHIC": (PRECISE, FORWARD | {"filter.observables": "graphic"}),
}

if __name__ == "__main__":
    for name, (files, settings) in RUNS.items():
        results = replay.run(flight_day(DATA, files, settings))
        errors = filter_errors(results)
        seconds = errors.times_ns % (24 * HOUR) / SECOND
        levels_m = np.array([solution.protection_level_rsw_m for solution in results.solutions])
        judged_m = levels_m[(seconds >= SPAN_S[0]) & (seconds <= SPAN_S[1])]
        batch = f"batch {100 * judged_rms(batch_errors(results)):.1f} cm" if results.batch_orbits else ""
        available = [f"{100 * (judged_m <= limit_m).all(axis=1).mean():.1f} %" for limit_m in (4, 2)]
        print(
            f"{name:<22} forward {100 * judged_rms(errors):.1f} cm,",
            f"mean PL {judged_m.mean(axis=0).round(2)} m,",
            f"within 4 m {available[0]}, within 2 m {available[1]},",
            f"largest error/PL {np.nanmax(np.abs(errors.values_m) / levels_m):.2f} {batch}",
            flush=True,
        )
