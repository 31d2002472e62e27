"""`navfilter constellation`: its files, their use as products, and its refusals."""

import json
from unittest.mock import MagicMock, Mock

import numpy as np
import pyrtklib
import pytest
import sidereon

import replay
from replay.cli import main
from replay.constellation import outputs
from replay.constellation.layout import gnss_slots, leo_orbits, sites_itrf_m
from replay.constellation.memory import memory_need
from replay.constellation.scenario import (
    LeoSettings,
    StationSettings,
    load_constellation,
)
from replay.formats.sp3 import read_sp3
from replay.shipped import shipped

pytestmark = pytest.mark.xdist_group("constellation")

SMALL = """
title = "Small <b>"
duration_s = 14400
interval_s = 600
leo = { satellites = 6, planes = 3 }
stations.count = 14
truth.gravity_degree = 40
adjustment.gravity_degree = 40
"""


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["constellation", *map(str, arguments)])
    return stop.value.code


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("constellation")
    (folder / "small.toml").write_text(SMALL)
    assert command(folder / "small.toml", "--out", folder, "--user", "grace-fo") == 0
    return folder


def test_the_summary_tells_what_the_files_hold(folder):
    summary = json.loads((folder / "summary.json").read_text())
    estimate, truth = read_sp3(folder / "estimate.sp3"), read_sp3(folder / "truth.sp3")
    errors_m = np.sqrt(((estimate.positions_itrf_m - truth.positions_itrf_m) ** 2).sum(axis=2).mean(axis=0))
    assert summary["version"] == 1
    assert len(estimate.satellites) == 108
    assert [summary["satellites"][name]["rms_m"] for name in truth.satellites] == pytest.approx(
        errors_m, abs=1e-3
    )
    gps, geo = summary["types"]["gps"], summary["types"]["beidou_geo"]
    assert gps["rms_m"] == pytest.approx(errors_m[:24].mean(), abs=1e-3)
    assert gps["gain"] == pytest.approx(1 - gps["rms_m"] / summary["ground_only"]["types"]["gps"]["rms_m"])
    assert min(gps["gain"], geo["gain"]) > 0.5
    assert 0.95 < summary["adjustment"]["unit_weight_sigma"] < 1.1
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Small &lt;b&gt;" in page
    assert f"{100 * geo['gain']:.1f}" in page

    need = memory_need(load_constellation(folder / "small.toml"))
    assert 0.8 < need.factor_bytes / summary["adjustment"]["largest_factor_bytes"] < 1.6


def test_others_read_the_orbits_and_clocks(folder):
    for name in ("estimate.sp3", "leo.sp3"):
        content = (folder / name).read_bytes().replace(b"L0", b"G0")  # sidereon passes over low satellites
        ours, theirs = read_sp3(folder / name), sidereon.load_sp3(content)
        assert tuple(theirs.satellites) == tuple(each.replace("L", "G") for each in ours.satellites)
        state = theirs.state(theirs.satellites[-1], 5)
        assert state.position_m == pytest.approx(ours.positions_itrf_m[5, -1], abs=1e-6)

    assert sidereon.load_antex((folder / "antennas.atx").read_bytes()).antenna_count == 108
    ours, theirs = read_sp3(folder / "estimate.sp3"), pyrtklib.nav_t()
    assert pyrtklib.readrnxc(str(folder / "estimate.clk"), theirs) == len(ours.times_ns)
    assert theirs.pclk[5].clk[2, 0] == pytest.approx(ours.clocks_s[5, 2], abs=1e-12)


def test_the_filter_runs_on_the_estimated_products(folder):
    def error_m(*names):
        files = [folder / name for name in ("user.rnx", *names)]
        scenario = replay.load_scenario(
            files=files,
            reference=folder / "user.sp3",
            spacecraft="grace-fo",
            overrides={"batch.enabled": False},
        )
        return replay.figures(replay.run(scenario))["filter"]["error"]["after_first_hour"]["rms_m"]["3d"]

    true_m = error_m("truth.sp3", "truth.clk", "antennas.atx")
    assert true_m < 0.05
    assert true_m < error_m("estimate.sp3", "estimate.clk", "antennas.atx") < 0.1


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["nowhere"], "shipped constellation: leo10-global22"),
        (["--set", "leo.satelites=3"], "did you mean leo.satellites"),
        (["--set", "leo.satellites=25"], "do not fill 10 planes"),
        (["--set", "stations.count=0"], "stations.count = 0 cannot be used"),
        (["--set", "systems=X"], "systems = 'X' cannot be used"),
        (["--set", "interval_s=77"], "a whole multiple of interval_s"),
        (["--set", "start=1970-01-01T00:00:00"], "from 1981 to 2099"),
        (["--set", "version=2"], "version = 2 cannot be used"),
        (["--set", "systems=R", "--user", "grace-fo"], "add G or E"),
        (["--memory-gb", "1"], "1.0 GB are available"),
        (["--memory-gb", "0"], "a positive number"),
        (["--set", "stations.count=1000", "--set", "interval_s=30"], "lower leo.satellites, stations.count"),
    ],
)
def test_a_bad_scenario_is_refused_in_one_line_before_any_work(arguments, text, tmp_path, capsys):
    name = ["leo10-global22"] * arguments[0].startswith("-")
    assert command(*name, *arguments, "--out", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert text in line
    assert not (tmp_path / "out").exists()


def test_the_layouts_are_the_papers():
    assert all(load_constellation(name).leo.satellites for name in shipped("constellation"))
    kinds, counts = np.unique([slot.orbit_type for slot in gnss_slots("GREC")], return_counts=True)
    assert dict(zip(kinds, counts, strict=True)) == {
        **{"gps": 24, "glonass": 24, "galileo": 30},
        **{"beidou_geo": 3, "beidou_igso": 3, "beidou_meo": 24},
    }
    orbits = leo_orbits(LeoSettings(satellites=60, orbit="sun-synchronous"))
    assert orbits[0].inclination_deg == pytest.approx(99.4843, abs=0.01)
    assert len({(each.node_deg, each.true_anomaly_deg) for each in orbits}) == 60
    x, y, z = sites_itrf_m(StationSettings(count=8, network="regional")).mean(axis=0)
    assert np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]) == pytest.approx([35, 105], abs=2)
    assert np.linalg.norm(sites_itrf_m(StationSettings(count=65)).mean(axis=0)) < 100e3


def test_a_full_disk_leaves_the_earlier_run_whole(tmp_path, monkeypatch):
    def write_half(path, *_):
        path.write_text("cut")
        raise OSError("no space")

    for name in outputs.OUTPUTS:
        (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(outputs, "summarise", lambda _: {"provenance": "simulation"})
    monkeypatch.setattr(outputs, "_table", Mock())
    monkeypatch.setattr(outputs, "write_sp3", write_half)
    with pytest.raises(OSError, match="no space"):
        outputs.write_outcome(tmp_path, MagicMock())
    assert {(tmp_path / name).read_text() for name in outputs.OUTPUTS} == {"earlier"}
    assert (tmp_path / outputs.UNFINISHED / "estimate.sp3").read_text() == "cut"
