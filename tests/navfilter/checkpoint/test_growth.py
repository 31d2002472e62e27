"""A navigator that runs for days must hold no more than one that has run for hours."""

import replay
from navfilter import Solution
from navfilter.checkpoint.file import Checkpoint, read_checkpoint, write_checkpoint
from navfilter.checkpoint.state import JournalledNavigator
from navfilter.stream.codec import Envelope, encode
from navfilter.stream.inputs import CorrectionFrame
from replay.timeline import build_timeline

INTERVAL_S, DAYS = 240, 3


def test_the_state_stops_growing(monkeypatch):
    """A snapshot holds all that the navigator can reach, so its size shows any leak."""
    # Two days of tables and nine companions are bounded too, but large enough to hide a slow leak.
    monkeypatch.setattr("navfilter.earth.cubic_table._KEPT", 8)
    simulation = {"duration_s": DAYS * 86_400, "interval_s": INTERVAL_S, "truth": {"gravity_degree": 20}}
    overrides = {"simulation": simulation, "filter.interval_s": INTERVAL_S, "dynamics.gravity_degree": 20}
    overrides["integrity.fault_probability"] = 0
    scenario = replay.load_scenario(spacecraft="grace-fo", overrides=overrides)
    state, sizes, solved = JournalledNavigator(scenario.settings), [], 0
    for message in build_timeline(scenario).messages(scenario):
        for output in state.handle(message):
            solved += isinstance(output, Solution)
            if isinstance(output, Solution) and solved % 30 == 0:
                checkpoint = state.checkpoint()
                sizes.append((len(checkpoint.snapshot), len(checkpoint.journal)))
    a_day = 86_400 // INTERVAL_S // 30
    assert len(sizes) >= DAYS * a_day - 1
    for column in zip(*sizes, strict=True):
        assert max(column[-a_day:]) <= 1.03 * max(column[:-a_day])


def test_a_large_checkpoint_is_written_whole(tmp_path):
    frames = [encode(Envelope("journal", 0, CorrectionFrame(k, "rtcm", 0, bytes(900)))) for k in range(1000)]
    written = Checkpoint("{}", tuple(frames), "code", bytes(range(256)) * 20_000)
    write_checkpoint(tmp_path / "checkpoint", written)
    assert read_checkpoint(tmp_path / "checkpoint") == written
