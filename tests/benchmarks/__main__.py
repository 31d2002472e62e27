"""Measure navfilter's speed beside its peers, and print one table. Run it on a quiet machine."""

import argparse
import importlib
import multiprocessing
import os
import platform
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

from tests.benchmarks.rows import Figure

# By name and in the table's order: the module in this folder that measures the row.
ROWS = {
    "flight-day": "row_flight_day",
    "propagation": "row_propagation",
    "acceleration": "row_acceleration",
    "live": "row_live",
    "ten-days": "row_ten_days",
    "help": "row_help",
    "first-demo": "row_first_demo",
}
HEADINGS = ("Work", "navfilter", "Peer", "Result", "Target", "Met")


def measure_row(name):
    """The row's figures, and what kept it from being measured, if anything."""
    figures = []
    try:
        module = importlib.import_module(f"tests.benchmarks.{ROWS[name]}")
        if missing := [peer for peer in module.PEERS if not peer.present]:
            return [], "; ".join(f"{peer.name} is missing: {peer.install}" for peer in missing)
        figures.extend(module.measure())
    except Exception as error:
        traceback.print_exc()
        return figures, f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
    return figures, None


def hardware():
    processor, cpuinfo = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next((line.split(":")[1].strip() for line in lines if "model name" in line), processor)
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{processor}, {os.cpu_count()} cores, {memory_gb:.0f} GB; {platform.system()}, "
        f"Python {platform.python_version()}, numba {version('numba')}"
    )


def table(figures):
    """In Markdown, with the columns aligned."""
    lines = [HEADINGS, *((*figure[:5], "yes" if figure.met else "NO") for figure in figures)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; default: all")
    names = parser.parse_args(arguments).rows or list(ROWS)
    if unknown := [name for name in names if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]}; use any of {', '.join(ROWS)}")
    load, start, figures, problems = os.getloadavg()[0], time.monotonic(), [], []
    for name in names:
        print(f"[{time.monotonic() - start:3.0f} s] measuring {name}", file=sys.stderr, flush=True)
        # A fresh process, so that one row's Java threads or heap do not weigh on the next.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            # The worker cannot import a package's __main__ under that name.
            found, problem = pool.submit(importlib.import_module(__spec__.name).measure_row, name).result()
        figures += found
        if problem:
            figures.append(Figure(name, "", "", "not measured", "", False))
            problems.append(f"- {name} was not measured. {problem}")
    print(f"\n{table(figures)}\n")
    print(f"{hardware()}; load {load:.1f} at the start.")
    print("A ratio is the median of interleaved rounds, with their range.")
    for line in [f"- {figure.work}: {figure.note}" for figure in figures if figure.note] + problems:
        print(line)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
