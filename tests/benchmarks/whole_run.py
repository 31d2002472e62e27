"""Time and memory of one `navfilter run`, from the start of the command to its exit."""

import contextlib
import json
import os
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.rows import NAVFILTER

# A warm cache includes Python's bytecode, as after any `pip install`.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


class Run(NamedTuple):
    wall_s: float
    peaks_gb: dict
    """The peak resident memory of the recorder, filter, replay and batch."""
    figures: dict
    report_mb: float


def set_options(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def whole_run(arguments, settings):
    peaks_gb, done = {}, threading.Event()
    with tempfile.TemporaryDirectory() as folder:
        command = [NAVFILTER, "run", *arguments, *set_options(settings), "--out", folder]
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT
        )
        watcher = threading.Thread(target=_watch_memory, args=(process.pid, peaks_gb, done))
        watcher.start()
        _, complaints = process.communicate()
        wall_s = time.perf_counter() - start
        done.set()
        watcher.join()
        if process.returncode:
            raise RuntimeError(f"this failed: {' '.join(map(str, command))}\n{complaints[-2000:]}")
        figures = json.loads(Path(folder, "summary.json").read_text())["figures"]
        report_mb = sum(path.stat().st_size for path in Path(folder).glob("report.html")) / 1e6
    by_role = dict(zip(("recorder", "filter", "replay", "batch"), peaks_gb.values(), strict=False))
    return Run(wall_s, by_role, figures, report_mb)


def _watch_memory(parent, peaks_gb, done):
    """Linux keeps each process's peak, and lists children in the order of their start."""
    while not done.wait(0.1):
        with contextlib.suppress(OSError):
            for pid in [parent, *Path(f"/proc/{parent}/task/{parent}/children").read_text().split()]:
                if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
                    peaks_gb[pid] = int(found[1]) / 2**20
