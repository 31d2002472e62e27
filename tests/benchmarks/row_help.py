"""How long `navfilter --help` takes."""

import statistics

from tests.benchmarks.rows import NAVFILTER, Figure, duration, wall_s

PEERS = ()
LIMIT_S = 0.3


def measure():
    _, *seconds = (wall_s([NAVFILTER, "--help"]) for _ in range(10))
    met = statistics.median(seconds) <= LIMIT_S
    yield Figure("`navfilter --help`", duration(seconds), "", duration(seconds), f"≤ {LIMIT_S} s", met)
