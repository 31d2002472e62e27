"""What a row of `make bench` is made of.

A row is a module that `__main__.ROWS` names. It has `PEERS`, a tuple of `Peer`, and `measure()`, which
returns or yields a `Figure` for each line of the table. Each row runs in a process of its own.
"""

import importlib.util
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

NAVFILTER = Path(sys.executable).with_name("navfilter")


class Peer(NamedTuple):
    """Something that a row needs and that navfilter does not."""

    name: str
    present: bool
    install: str


class Figure(NamedTuple):
    work: str
    ours: str
    peer: str
    result: str
    """The ratio, or the quantity itself where there is no peer."""
    target: str
    met: bool
    note: str = ""


class Ratio(NamedTuple):
    median: float
    lowest: float
    highest: float

    def __str__(self):
        return f"{self.median:.3g}× ({self.lowest:.3g} to {self.highest:.3g})"


def program(name, debian_package):
    return Peer(name, shutil.which(name) is not None, f"apt-get install {debian_package}")


def package(module):
    install = ".venv/bin/pip install -c constraints.txt -e '.[bench]'"
    return Peer(module, importlib.util.find_spec(module) is not None, install)


def interleave(contenders, rounds):
    """Call each of {name: function} in turn, `rounds` times over. Gives {name: what the calls returned}."""
    results = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, function in contenders.items():
            results[name].append(function())
    return results


def ratio(numerators, denominators):
    """Round by round, so that a slow spell of the machine weighs on both sides."""
    ratios = [a / b for a, b in zip(numerators, denominators, strict=True)]
    return Ratio(statistics.median(ratios), min(ratios), max(ratios))


def wall_s(command, **options):
    """Run a command to its end. Options are those of `subprocess.run`."""
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"this failed: {' '.join(map(str, command))}\n{done.stderr[-2000:]}")
    return time.perf_counter() - start


def duration(seconds):
    """The median of some times, with a unit that suits it."""
    median = statistics.median(seconds)
    scale, unit = (1, "s") if median >= 0.1 else (1e3, "ms") if median >= 1e-3 else (1e6, "µs")
    return f"{median * scale:.3g} {unit}"
