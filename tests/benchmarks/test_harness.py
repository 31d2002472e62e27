import importlib
import sys
from types import SimpleNamespace

import pytest

from tests.benchmarks import __main__ as harness
from tests.benchmarks.rows import Figure, interleave, program, ratio


@pytest.mark.parametrize("module", harness.ROWS.values())
def test_every_row_can_name_its_peers_without_them(module):
    row = importlib.import_module(f"tests.benchmarks.{module}")
    assert callable(row.measure)
    assert all(peer.install for peer in row.PEERS)


def measured(monkeypatch, **row):
    monkeypatch.setitem(harness.ROWS, "sample", "row_sample")
    monkeypatch.setitem(sys.modules, "tests.benchmarks.row_sample", SimpleNamespace(**row))
    return harness.measure_row("sample")


def test_a_missing_peer_is_reported_with_its_remedy(monkeypatch):
    result = measured(monkeypatch, PEERS=(program("no-such-program", "its-package"),))
    assert result == ([], "no-such-program is missing: apt-get install its-package")


def test_a_row_that_fails_keeps_its_figures_and_gives_the_cause(monkeypatch):
    figure = Figure("work", "1 s", "2 s", "2×", "≥ 1×", True)

    def measure():
        yield figure
        raise RuntimeError("not the same work")

    assert measured(monkeypatch, PEERS=(), measure=measure) == ([figure], "RuntimeError: not the same work")


def test_ratios_pair_the_runs_of_a_round():
    times = iter([1, 2, 10, 30, 2, 8])
    runs = interleave(dict.fromkeys(("ours", "theirs"), lambda: next(times)), 3)
    assert ratio(runs["theirs"], runs["ours"]) == (3, 2, 4)
