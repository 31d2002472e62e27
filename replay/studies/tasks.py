"""What the workers do. Shared results travel pickled, so that each case gets a copy of its own."""

import contextlib
import gc
import pickle
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from navfilter.errors import InputError
from replay.in_process import run_timeline
from replay.scenario import Scenario
from replay.simulate import simulate
from replay.studies.inputs import Bundle, unpack, with_paths
from replay.studies.measures import measure
from replay.timeline import build_timeline
from replay.tuning import one_blas_thread

_ONE_AT_A_TIME = threading.Lock()
"""The limit on BLAS threads, which decides the last bits, belongs to the whole process."""


def hold(content: bytes) -> Bundle:
    """As a task, unlike scattered data, a bundle outlives the worker that held it."""
    return pickle.loads(content)


def run_simulation(scenario: Scenario, bundles: Mapping[str, Bundle]) -> bytes:
    with alone(), _unpacked(scenario, bundles) as local:
        assert local.simulation is not None
        return pickle.dumps(simulate(local.simulation, local.spacecraft), pickle.HIGHEST_PROTOCOL)


def make_timeline(scenario: Scenario, bundles: Mapping[str, Bundle], simulation: bytes | None) -> bytes:
    with alone(), _unpacked(scenario, bundles) as local:
        timeline = build_timeline(local, None if simulation is None else pickle.loads(simulation))
        return pickle.dumps(timeline, pickle.HIGHEST_PROTOCOL)


def run_case(scenario: Scenario, timeline: bytes, settling_s: float) -> dict[str, Any]:
    with alone():
        return measure(run_timeline(scenario, pickle.loads(timeline)), settling_s)


@contextlib.contextmanager
def alone() -> Iterator[None]:
    with _ONE_AT_A_TIME, one_blas_thread():
        thresholds = gc.get_threshold()
        gc.set_threshold(100_000)  # a run makes many objects that stay, and few cycles
        try:
            yield
        finally:
            gc.set_threshold(*thresholds)


@contextlib.contextmanager
def _unpacked(scenario: Scenario, bundles: Mapping[str, Bundle]) -> Iterator[Scenario]:
    with tempfile.TemporaryDirectory(prefix="navfilter-") as folder:
        places = unpack(bundles, Path(folder))
        try:
            yield with_paths(scenario, lambda path: places.get(path, path))
        except InputError as error:
            text = str(error)
            for original, place in places.items():
                text = text.replace(str(place), str(original))
            raise InputError(text) from None
