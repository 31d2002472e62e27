"""Every process of a run holds its stderr, so `communicate` returns only when none is left."""

import json
import os
import signal
import subprocess
import time

import pytest
import typer

from navfilter.stream.inputs import EndOfStream
from navfilter.stream.outputs import Notice
from navfilter.stream.publisher import Publisher
from navfilter.stream.subscriber import Subscriber
from replay.cli.terminal import stopping_at_once

PATIENCE_S = 120


@pytest.fixture
def midway(start, short_pass):
    """A long run that has solved its first epochs."""
    settings = ["simulation.duration_s=21600", "filter.interval_s=1"]
    process = start("run", short_pass, "--out", "out", *(f"--set={each}" for each in settings))
    assert any(line.startswith("cleared") for line in process.stderr), "the run ended before its first fix"
    return process


def children(process):
    """Filter, replay and batch, in the order in which they were started."""
    listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
    rows = [line.split(maxsplit=2) for line in listing.splitlines()]
    pids = [int(row[0]) for row in rows if int(row[1]) == process.pid and "resource_tracker" not in row[2]]
    assert len(pids) == 3
    return sorted(pids, key=lambda pid: (pid < process.pid, pid))


def assert_kept(process, folder, cause):
    _, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 1
    assert "Traceback" not in err
    assert err.splitlines()[-1] == f"navfilter: {cause}; what was solved is in out"
    summary = json.loads((folder / "summary.json").read_text())
    assert not summary["complete"]
    rows = len((folder / "epochs.csv").read_text().splitlines()) - 1
    assert 0 < rows == summary["figures"]["filter"]["epochs"] < 21000
    assert (folder / "filter.sp3").read_text().endswith("EOF\n")


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_keeps_what_was_solved(midway, tmp_path, send, number):
    send(midway.pid, number)
    assert_kept(midway, tmp_path / "out", "the run was interrupted")


@pytest.mark.parametrize(("index", "role"), [(0, "filter"), (1, "replay"), (2, "batch")])
def test_a_dead_process_stops_the_others(midway, tmp_path, index, role):
    os.kill(children(midway)[index], signal.SIGKILL)
    assert_kept(midway, tmp_path / "out", f"the {role} process was killed by signal 9")


def test_a_killed_run_leaves_no_orphans(midway, tmp_path):
    midway.kill()
    _, err = midway.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in err
    assert not (tmp_path / "out").exists()


def test_a_signal_between_two_frames_tears_no_message(monkeypatch):
    publisher = Publisher("filter", wait_for=["watch"])
    socket_type, notice = type(publisher._socket), Notice(None, "info", "kind", "text")
    send = socket_type.send

    def send_then_signal(socket, *arguments):
        monkeypatch.undo()
        send(socket, *arguments)
        signal.raise_signal(signal.SIGTERM)

    with Subscriber(publisher.endpoint, "watch") as subscriber:
        with pytest.raises(typer.Exit), stopping_at_once(), publisher:
            publisher.wait_for_subscribers()
            monkeypatch.setattr(socket_type, "send", send_then_signal)
            publisher.send(notice)
            time.sleep(PATIENCE_S)
        assert list(subscriber) == [notice, EndOfStream(complete=False)]
