"""Time, peak memory and accuracy of `navfilter constellation`. The aim: 60 LEO in 20 min and 8 GB."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from replay.constellation.memory import GB, memory_need
from replay.constellation.scenario import load_constellation
from replay.constellation.wording import summary_lines
from tests.benchmarks.rows import NAVFILTER

SCENARIOS = ("leo10-global22", "leo60-global65", "leo96-global65")
WARM_UP = ("systems=G", "interval_s=900", "duration_s=43200", "leo.satellites=1", "leo.planes=1")


def measure(scenario, *assignments):
    """Of the whole command, with the simulation and the ground-only solution."""
    with tempfile.TemporaryDirectory() as folder:
        command = [
            NAVFILTER,
            "constellation",
            scenario,
            "--out",
            folder,
            *(f"--set={a}" for a in assignments),
        ]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit(f"{scenario} failed")
        return time.perf_counter() - start, usage, json.loads(Path(folder, "summary.json").read_text())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS, help=f"default: {' '.join(SCENARIOS)}")
    names = parser.parse_args().scenarios
    measure("leo10-global22", *WARM_UP)
    for name in names:
        wall_s, usage, summary = measure(name)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        need = memory_need(load_constellation(name))
        print(
            f"{name}: {wall_s:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s of CPU; peak memory "
            f"{peak_bytes / GB:.2f} GB, estimated {need.total_bytes / GB:.2f} GB"
        )
        print("\n".join(summary_lines(summary)), flush=True)
