"""A day's propagation with the state transition matrix, at equal accuracy, and the cost of a filter's step.

Run this module by itself to repeat the search for each program's fastest integrator and step.
"""

import time

import numpy as np

from navfilter.dynamics.parameters import nominal_parameters
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS, from_iso
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft
from tests.benchmarks.propagators import START, STATE_GCRF, brahe_day, navfilter_day, orekit_day
from tests.benchmarks.rows import Figure, duration, interleave, package, program, ratio

PEERS = (package("orekit_jpype"), program("java", "default-jre-headless"))
ROUNDS = 3
LEAST_RATIO = 8
ACCURACY_M = 1e-3
AGREEMENT_M = 5e-3  # of the converged orbits, which have different tables of Earth orientation
MATRIX_AGREEMENT = 0.01

DAYS = {"navfilter": navfilter_day, "Orekit": orekit_day, "brahe": brahe_day}
CONVERGED = {"navfilter": (12,), "Orekit": ("Luther", 24, "equinoctial"), "brahe": ("RKN1210", 54)}
FASTEST = {"navfilter": (120,), "Orekit": ("Luther", 54, "equinoctial"), "brahe": ("RKN1210", 108)}
OREKIT_STEPS_S = {
    "Luther": (45, 54, 60),
    "DormandPrince853": (54, 60),
    "AdamsMoulton6": (10, 15),
    "AdamsMoulton8": (12,),
    "AdamsBashforth5": (6,),
    "AdamsBashforth6": (6, 8),
    "AdamsBashforth8": (8,),
}
CANDIDATES = {
    "navfilter": [(30,), (60,), (120,)],
    "Orekit": [(name, step_s, "equinoctial") for name, steps in OREKIT_STEPS_S.items() for step_s in steps]
    + [("Luther", 30, "cartesian")],
    "brahe": [("RKN1210", 100), ("RKN1210", 108), ("RKN1210", 120), ("RKF78", 45)],
}


def timed(name, arguments, matrix=True):
    """Seconds, position and matrix. navfilter has no way to leave the matrix out."""
    options = {} if name == "navfilter" else {"matrix": matrix}
    start = time.perf_counter()
    result = DAYS[name](*arguments, **options)
    return time.perf_counter() - start, *result


def converged_positions():
    positions = {name: timed(name, CONVERGED[name], matrix=False)[1] for name in DAYS}
    apart_m = max(np.linalg.norm(position - positions["navfilter"]) for position in positions.values())
    if not apart_m < AGREEMENT_M:
        raise RuntimeError(f"the converged orbits are {apart_m:.3g} m apart, so the work is not the same")
    return positions, apart_m


def day_figure():
    converged, apart_m = converged_positions()
    for _ in range(3):  # until the JVM has compiled it
        timed("Orekit", FASTEST["Orekit"])
    contenders = {name: lambda name=name: timed(name, FASTEST[name]) for name in DAYS}
    runs = interleave(contenders | {"bare": lambda: timed("Orekit", FASTEST["Orekit"], False)}, ROUNDS)
    seconds = {name: [run[0] for run in runs[name]] for name in runs}
    errors_m = {name: np.linalg.norm(runs[name][-1][1] - converged[name]) for name in DAYS}
    matrices = {name: runs[name][-1][2] for name in DAYS}
    sizes = np.linalg.norm(matrices["Orekit"], axis=0)
    off = {name: max(np.linalg.norm(matrices[name] - matrices["Orekit"], axis=0) / sizes) for name in DAYS}
    # brahe's fastest integrator gives a wrong matrix. Its time counts all the same, which favours brahe.
    if not (max(errors_m.values()) < ACCURACY_M and off["navfilter"] < MATRIX_AGREEMENT):
        raise RuntimeError(f"the accuracy is not equal: positions {errors_m} m, matrices {off}")
    gain = min(ratio(seconds[peer], seconds["navfilter"]) for peer in ("Orekit", "brahe"))
    return Figure(
        "24 h propagation with state transition matrix, 120×120",
        duration(seconds["navfilter"]),
        f"Orekit {duration(seconds['Orekit'])}; brahe {duration(seconds['brahe'])}",
        f"{gain} faster",
        f"≥ {LEAST_RATIO}×",
        gain.median >= LEAST_RATIO,
        "from its own converged orbit, "
        + ", ".join(f"{name} is {1e3 * error_m:.2f} mm" for name, error_m in errors_m.items())
        + f"; those agree to {1e3 * apart_m:.2f} mm. navfilter's matrix holds the gradient of the central "
        f"term and J2 only, and is within {100 * off['navfilter']:.2f} % of Orekit's, by column; "
        f"brahe's is off by {off['brahe']:.2g} times the column. "
        f"Orekit without a matrix takes {duration(seconds['bare'])}.",
    )


def step_s(length_s, count):
    """The mean over consecutive calls with every force, as the filter makes them."""
    propagator = Propagator(Earth(), DynamicsSettings(), Spacecraft())
    state, parameters, time_ns = STATE_GCRF, nominal_parameters(Spacecraft()), from_iso(START)
    start = time.perf_counter()
    for _ in range(count):
        state, _ = propagator.propagate(time_ns, state, parameters, time_ns := time_ns + length_s * SECOND_NS)
    return (time.perf_counter() - start) / count


def measure():
    step_s(10, 1)
    steps = interleave({length_s: lambda s=length_s: step_s(s, 2000) for length_s in (10, 30)}, ROUNDS)
    figure = day_figure()
    short, long = (duration(seconds) for seconds in steps.values())
    yield figure._replace(
        note=f"{figure.note} With every force, a 10 s step takes {short}, a 30 s one {long}."
    )


if __name__ == "__main__":
    converged, _ = converged_positions()
    for name, candidates in CANDIDATES.items():
        for arguments in candidates:
            seconds, position, _ = timed(name, arguments, matrix=False)
            error_mm = 1e3 * np.linalg.norm(position - converged[name])
            print(
                f"{name:<10}{' '.join(map(str, arguments)):<36}{seconds:6.2f} s{error_mm:9.2f} mm", flush=True
            )
