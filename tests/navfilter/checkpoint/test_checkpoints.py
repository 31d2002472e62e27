import dataclasses
import hashlib
import os
import random
import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest

from navfilter import InputError, Navigator, Observations, Solution
from navfilter.checkpoint import journal, snapshot
from navfilter.checkpoint.file import Checkpoint, messages, read_checkpoint, write_checkpoint
from navfilter.checkpoint.state import JournalledNavigator, restore
from tests.short_pass import SECOND, fed, short_pass, wire

VERSION_1 = Path(__file__).with_name("version-1.checkpoint")
"""Two simulated minutes with broadcast ephemerides, and a stub for the snapshot. Never make it again."""
TRUTH_ITRF_M = (-5222559.4, -4344791.94, 998521.58)
"""That simulation's truth, ten seconds after the last epoch."""
HEAD_BYTES = 57


def halfway(flight):
    state, cut = JournalledNavigator(flight.scenario.settings), flight.epochs[-20] + 1
    fed(state, flight.messages[:cut])
    return state, flight.messages[cut:]


@pytest.mark.parametrize(
    "changes",
    [
        {"simulation.products.phase_biases": True},
        {"filter.mode": "kinematic", "filter.observables": "graphic", "corrections.source": "broadcast"},
        {"emulation.service": "rts,madoca,sbas-ppp,waas", "filter.observables": "code"},
    ],
)
def test_a_snapshot_goes_on_bit_for_bit(changes, tmp_path):
    state, rest = halfway(short_pass(*changes.items()))
    write_checkpoint(tmp_path / "file", state.checkpoint())
    restored = restore(read_checkpoint(tmp_path / "file"))
    assert (restored.is_exact, restored.outputs) == (True, [])
    outputs = fed(restored.state, rest)
    solutions = [each for each in outputs if isinstance(each, Solution)]
    assert len(solutions) == 19
    assert wire(outputs) == wire(fed(state, rest))
    assert restored.state.journal.frames() == state.journal.frames()
    if "rts" in changes.get("emulation.service", ""):
        assert 0 < solutions[-1].correction_age_s < 120


@pytest.mark.parametrize(
    ("change", "words"),
    [({"fingerprint": "other"}, "another release"), ({"snapshot": b"\x90"}, "malformed"), ({}, "settings")],
)
def test_otherwise_the_journal_rebuilds_the_filter(change, words, monkeypatch):
    monkeypatch.setattr(journal, "SPAN_NS", 180 * SECOND)
    flight = short_pass()
    state, rest = halfway(flight)
    settings = flight.scenario.settings
    if not change:
        settings = settings.model_copy(update={"batch": settings.batch.model_copy(update={"enabled": False})})
    checkpoint = dataclasses.replace(state.checkpoint(), **change)
    assert 18 <= sum(isinstance(each, Observations) for each in messages(checkpoint.journal)) <= 26
    restored = restore(checkpoint, settings)
    assert not restored.is_exact
    assert restored.outputs[0].kind == "checkpoint-rebuilt"
    assert words in restored.outputs[0].text
    rebuilt, unbroken = (
        [o for o in fed(each, rest) if isinstance(o, Solution)] for each in (restored.state, state)
    )
    assert [each.time_ns for each in rebuilt] == [each.time_ns for each in unbroken]
    for one, other in zip(rebuilt, unbroken, strict=True):
        assert one.source == "precise"
        assert (
            np.linalg.norm(one.position_itrf_m - other.position_itrf_m)
            < np.linalg.norm(one.protection_level_rsw_m)
            < 100
        )


def test_a_version_1_file_still_opens():
    checkpoint = read_checkpoint(VERSION_1)
    restored = restore(checkpoint)
    assert checkpoint.settings.dynamics.gravity_degree == 12
    assert "another release" in restored.outputs[0].text
    none = np.empty(0)
    next_epoch = Observations(
        restored.state.journal.latest_ns + 10 * SECOND, (), (), none, none, none, none.astype(int)
    )
    solution = restored.state.handle(next_epoch)[-1]
    assert np.linalg.norm(solution.position_itrf_m - TRUTH_ITRF_M) < 10


def test_the_journal_keeps_to_its_size(monkeypatch):
    monkeypatch.setattr(journal, "MAX_BYTES", 16_000)
    flight, kept = short_pass(), journal.Journal()
    epochs = [flight.messages[index] for index in flight.epochs]
    for epoch in epochs:
        kept.add(epoch)
    assert sum(len(body) for _, body in kept.frames()) < 18_000
    assert 5 < len(kept.messages()) < len(epochs)
    assert kept.messages() == epochs[-len(kept.messages()) :]


def test_views_keep_sharing_their_memory():
    table = np.asfortranarray(np.arange(12.0).reshape(3, 4))
    copy, column, mask = snapshot.load(snapshot.dump([table, table[::-1, 1], 1 << 200]))
    copy[0, 1] = -1
    assert (column.tolist(), copy.strides, mask) == ([9, 5, -1], table.strides, 1 << 200)


@pytest.mark.parametrize(
    "node",
    [
        ["class", 1, "os:system"],
        ["object", 1, "navfilter.stream.publisher:Publisher", {}],
        ["class", 1, "navfilter.earth.orientation_table:Path"],
        ["function", 1, "eval"],
        ["array", 1, "|O", [1], True, "C", bytes(8)],
        ["view", 1, "<f8", [2], True, ["array", 2, "<f8", [1], True, "C", bytes(8)], 0, [8]],
    ],
)
def test_a_snapshot_holds_only_what_is_allowed(node):
    with pytest.raises(snapshot.SnapshotError):
        snapshot.load(msgpack.packb(node))


def test_damage_gives_a_one_line_error(tmp_path):
    draws, whole, path = random.Random(1), VERSION_1.read_bytes(), tmp_path / "file"
    plain = zlib.decompress(whole[HEAD_BYTES:])

    def damaged(content):
        place = draws.randrange(len(content))
        changed = content[:place] + bytes([content[place] ^ draws.randrange(1, 256)])
        return changed + content[place + 1 :] * (draws.random() < 0.8)

    for _ in range(100):
        path.write_bytes(damaged(whole))
        with pytest.raises(InputError, match=r"\A[^\n]*file: [^\n]*\Z"):
            read_checkpoint(path)
        body = zlib.compress(damaged(plain), 1)  # and behind the checksum
        path.write_bytes(whole[: HEAD_BYTES - 32] + hashlib.sha256(body).digest() + body)
        try:
            assert isinstance(read_checkpoint(path), Checkpoint)
        except InputError as error:
            assert "\n" not in str(error)
    graph = snapshot.dump(Navigator())
    for _ in range(200):
        try:
            snapshot.load(damaged(graph))
        except snapshot.SnapshotError as error:
            assert "\n" not in str(error)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError

    earlier = read_checkpoint(VERSION_1)
    write_checkpoint(tmp_path / "file", earlier)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError):
        write_checkpoint(tmp_path / "file", dataclasses.replace(earlier, journal=()))
    assert read_checkpoint(tmp_path / "file") == earlier
