import csv
import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import replay
from navfilter.earth.time import SECOND_NS, from_iso
from navfilter.stream.codec import Envelope, encode
from replay.formats.sp3 import read_sp3
from replay.processes.supervisor import started, supervise

pytestmark = pytest.mark.xdist_group("run")
PATIENCE_S = 600


@pytest.fixture(scope="module")
def in_process(short_pass):
    return replay.run(replay.load_scenario(short_pass))


@pytest.fixture(scope="module")
def expected(in_process, tmp_path_factory):
    folder = tmp_path_factory.mktemp("in-process")
    replay.write_results(folder, in_process)
    return folder


class Deaf:
    def begin(self, briefing): ...
    def show(self, output): ...
    def source_ended(self, role): ...


def test_zeromq_equals_in_process_bit_for_bit(short_pass, in_process):
    with started(scenario := replay.load_scenario(short_pass)) as children:
        streamed = supervise(children, scenario, Deaf(), lambda: False)
    assert streamed.complete
    assert {arc.final for arc in in_process.batch_orbits} == {False, True}
    for name in ("solutions", "alerts", "notices", "batch_orbits", "batch_checks"):
        one, other = ([encode(Envelope("", 0, m)) for m in getattr(r, name)] for r in (streamed, in_process))
        assert one, name
        assert one == other, name


def test_run_writes_every_output(start, short_pass, in_process, tmp_path):
    process = start("run", short_pass, "--set", "report.enabled=true")
    out, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, err
    assert out.splitlines()[-1] == "Report: runs/short/report.html"
    assert "ALERT" in err and "cleared" in err and "sent ahead" in err
    folder = tmp_path / "runs" / "short"
    names = "alerts.jsonl batch.csv batch.oem batch.sp3 epochs.csv filter.oem filter.sp3"
    names += " report.html summary.json truth.sp3"
    assert sorted(path.name for path in folder.iterdir()) == names.split()

    with (folder / "epochs.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert " ".join(list(rows[0])[:11]) == "time x_m y_m z_m vx_m_s vy_m_s vz_m_s pl_r_m pl_s_m pl_w_m alert"
    times_ns = [from_iso(row["time"]) for row in rows]
    assert set(np.diff(times_ns)) == {30 * SECOND_NS}, "the outage has its rows too"
    positions_m = np.array([[float(row[key]) for key in ("x_m", "y_m", "z_m")] for row in rows])
    assert np.array_equal(positions_m, [solution.position_itrf_m for solution in in_process.solutions])

    orbit = read_sp3(folder / "filter.sp3")
    assert orbit.times_ns.tolist() == times_ns
    assert np.abs(orbit.positions_itrf_m[:, 0] - positions_m).max() < 0.00051
    assert read_sp3(folder / "batch.sp3").velocities_itrf_m_s is not None

    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["version"], summary["complete"], summary["products_sent_ahead"]) == (1, True, True)
    assert summary["figures"] == replay.figures(in_process)
    assert summary["versions"]["numpy"] == np.__version__
    assert replay.Scenario.model_validate(summary["settings"]).settings == in_process.settings
    lines = (folder / "alerts.jsonl").read_text().splitlines()
    events = [json.loads(line, parse_constant=pytest.fail)["event"] for line in lines]
    assert events == ["raised" if alert.raised else "cleared" for alert in in_process.alerts]


def test_a_new_run_leaves_no_stale_output(tmp_path, short_pass):
    for name in ("batch.sp3", "report.html", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    overrides = {"batch.enabled": False, "simulation.duration_s": 300, "simulation.outages": []}
    replay.write_results(tmp_path, replay.run(replay.load_scenario(short_pass, overrides=overrides)))
    names = "alerts.jsonl epochs.csv filter.oem filter.sp3 notes.txt summary.json truth.sp3"
    assert sorted(path.name for path in tmp_path.iterdir()) == names.split()


def test_a_failed_write_leaves_the_earlier_run(tmp_path, in_process, monkeypatch):
    def full_disk(*arguments):
        raise OSError("No space left on device")

    (tmp_path / "filter.sp3").write_text("earlier")
    monkeypatch.setattr("replay.recorder.folder.write_summary", full_disk)
    with pytest.raises(OSError, match="No space"):
        replay.write_results(tmp_path, in_process)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"filter.sp3": "earlier"}


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def test_separate_commands_give_the_same_results(start, short_pass, expected, tmp_path):
    inputs, forward, batch = free_ports(3)
    from_replay = ("--replay", inputs, "--wait-for-watch")
    processes = [
        start("watch", short_pass, "--filter", forward, "--batch", batch, "--out", "recorded"),
        start("batch", short_pass, *from_replay, "--filter", forward, "--publish", batch),
        start("filter", short_pass, *from_replay, "--publish", forward),
        start("replay", short_pass, "--publish", inputs),
    ]
    texts = [process.communicate(timeout=PATIENCE_S) for process in processes]
    assert [process.returncode for process in processes] == [0] * 4, texts
    assert "2023-03-23 00:20:00" in texts[0][0]
    for name in ("filter.sp3", "batch.sp3", "alerts.jsonl"):
        one, other = (
            [line for line in (folder / name).read_text().splitlines() if not line.startswith("/*")]
            for folder in (tmp_path / "recorded", expected)
        )
        assert one == other, name


def test_an_interrupted_replay_ends_the_filter(start, short_pass):
    inputs, forward = free_ports(2)
    settings = ("--set", "batch.enabled=false", "--set", "filter.interval_s=0.1")
    navigator = start("filter", short_pass, *settings, "--replay", inputs, "--publish", forward)
    source = start("replay", short_pass, *settings, "--publish", inputs)
    assert "replaying\n" in source.stderr
    source.terminate()
    assert source.communicate(timeout=PATIENCE_S)[1] == "navfilter: interrupted\n"
    assert navigator.communicate(timeout=PATIENCE_S)[1].endswith("was interrupted before its end\n")
    assert (source.returncode, navigator.returncode) == (1, 1)


def test_help_loads_no_numerical_library():
    code = "import sys, replay.cli; print({'numpy', 'numba', 'pydantic', 'zmq'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
