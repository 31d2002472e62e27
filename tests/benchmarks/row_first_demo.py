"""What `make demo` runs, with no compiled kernel in the cache; then once more."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.rows import NAVFILTER, Figure, duration, wall_s

PEERS = ()
LIMIT_S = 90


def measure():
    with tempfile.TemporaryDirectory() as folder:
        command = [NAVFILTER, "run", "demo", "--out", Path(folder, "demo")]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        start = time.perf_counter()
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            lines = [(time.perf_counter() - start, line) for line in process.stdout]
        first_s = time.perf_counter() - start
        if process.returncode:
            raise RuntimeError(f"the demo failed: {lines[-1][1] if lines else process.returncode}")
        second_s = wall_s(command, env=environment)
    told_s = next((seconds for seconds, line in lines if "compil" in line), None)
    telling = "it never says" if told_s is None else f"after {told_s:.1f} s it says"
    yield Figure(
        "First demo, compilation included",
        duration([first_s]),
        "",
        duration([first_s]),
        f"≤ {LIMIT_S} s, and says why",
        first_s <= LIMIT_S and told_s is not None,
        f"{telling} that it compiles. The second takes {duration([second_s])}.",
    )
