import gzip
import re
from pathlib import Path

import pytest

from replay.cli import main


@pytest.fixture
def refusal(tmp_path, monkeypatch, capfd):
    """Runs a command, holds it to the rules for bad input, and returns its one line."""
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    Path("out/epochs.csv").write_text("earlier")

    def refusal(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        out, err = capfd.readouterr()
        assert (stop.value.code, out, len(err.splitlines())) == (2, "", 1), err
        assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"epochs.csv": "earlier"}
        return err

    return refusal


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("dmeo", "dmeo: no such file; give a path, or a shipped scenario: .*demo"),
        ("duty", "duty: this is a study; give it to `navfilter study`"),
        ("leo10-global22", "give it to `navfilter constellation`"),
        ("absent.toml", "absent.toml: no such file"),
        ("demo --set filter.mod=kinematic", "unknown setting filter.mod; did you mean filter.mode?"),
        ("demo --set fliter.mode=kinematic", "unknown setting fliter.mode; did you mean filter.mode?"),
        ("demo --set pmi=1e-7", "did you mean integrity.pmi?"),
        ("demo --set simulation.orbit.altitude=4e5", "did you mean simulation.orbit.altitude_m?"),
        ("demo --set filter.mode=dynamic", "filter.mode = 'dynamic' cannot be used: .*'kinematic'"),
        ("demo --set duty.percent=0", "duty.percent = 0 cannot be used"),
        ("demo --set integrity.alert_limit_m=1,2", "integrity.alert_limit_m .* one value, or three"),
        ("demo --set filter=3", "filter is a table"),
        ("demo --set title.x=3", "title is a value"),
        ("demo --set filter.mode", "write KEY=VALUE"),
        ("demo --spacecraft champ", "spacecraft champ: no such preset"),
        ("demo --out out/epochs.csv/more", "is not a folder"),
        ("a.rnx --reference out/batch.sp3", "the results would replace this input"),
        ("", "there is nothing to run"),
        ("demo --reference a.sp3", "a simulation has its own truth"),
    ],
)
def test_bad_arguments(refusal, arguments, expected):
    assert re.search(expected, refusal(f"run --out out --set batch.enabled=false {arguments}"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "is empty"),
        (b"grid.duty.percent = [40]", "give it to `navfilter study`"),
        (b"leo.satellites = 10", "give it to `navfilter constellation`"),
        (b"version = 2", "version 2 is not known"),
        (b"title = 'a'\n[filter\n", "line 2"),
        (
            b"[filter]\nintervall_s = 10",
            "unknown setting filter.intervall_s; did you mean filter.interval_s?",
        ),
        (b"files = 'a.rnx'", "files = 'a.rnx' cannot be used: it should be a list"),
        (b'"\\u001b[2J\\n" = 1', r"unknown setting \x1b[2J\n"),
        (b"\xff\x00\xfe", "UTF-8"),
    ],
)
def test_bad_scenario_files(refusal, content, expected):
    Path("mine.toml").write_bytes(content)
    line = refusal("run mine.toml --out out")
    assert line.startswith("navfilter: mine.toml: ") and expected in line


@pytest.mark.parametrize("command", ["filter --replay here", "batch --publish 70000", "watch --filter x:y"])
def test_bad_addresses(refusal, command):
    assert "is no address" in refusal(command + " --publish *" * command.startswith("filter"))


@pytest.fixture(scope="module")
def files(data):
    """The start of the GRACE day, whole and spoilt."""
    day = data / "grace-a-2007-080"
    obs, sp3, clk, nav, reference = (
        gzip.decompress((day / f"{name}.gz").read_bytes()).decode()
        for name in ("graa0800.07o", "cod14193.sp3", "cod14193.clk", "brdc0800.07n", "GRAA_07_080.sp3")
    )
    obs = obs[: re.search(r"(?m)^ 07 .3 21 .0 10 ", obs).start()]
    clk = clk[: re.search(r"(?m)^A[RS] .... 2007 03 21 00 20", clk).start()]
    return {
        "a.obs": obs,
        "a.sp3": sp3,
        "a.clk": clk,
        "a.nav": nav,
        "reference.sp3": reference,
        "empty.obs": "",
        "cut.obs": obs[:-200],
        "letter.txt": "Dear colleague,\n",
        "old.sp3": sp3.replace("*  2007", "*  2006"),
        "old.clk": clk.replace(" 2007 03 21 ", " 2006 03 21 "),
        "old-reference.sp3": reference.replace("*  2007", "*  2006"),
    }


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("absent.obs a.sp3", "absent.obs: "),
        ("empty.obs a.sp3", "empty.obs: the file is empty"),
        ("cut.obs a.sp3", r"cut.obs:\d+: "),
        ("a.obs letter.txt", "letter.txt:1: the format is not known"),
        ("a.sp3", "none of the files holds observations"),
        ("a.obs", "none of the files holds GNSS orbits and clocks"),
        ("a.obs a.clk", "none of the files holds precise orbits"),
        ("a.obs old.sp3 a.clk", "old.sp3: it has the precise orbits from 2006-03-21 .* run from 2007-03-21"),
        ("a.obs a.sp3 old.clk", "old.clk: it has the precise clocks from 2006-03-21"),
        ("a.obs a.sp3 --set corrections.source=broadcast", "corrections.source is broadcast, but none"),
        ("a.obs a.nav --set corrections.source=precise", "corrections.source is precise, but none"),
        ("a.obs a.sp3 reference.sp3", "reference.sp3: .* give it with --reference"),
        ("a.obs a.nav --reference a.sp3", "a.sp3: this holds no low orbit"),
        (
            "a.obs a.nav --reference old-reference.sp3",
            "old-reference.sp3: it has the reference orbit from 2006",
        ),
    ],
)
def test_bad_files(refusal, files, arguments, expected):
    for name in files.keys() & set(arguments.split()):
        Path(name).write_text(files[name])
    assert re.search(expected, refusal(f"run --out out --set batch.enabled=false {arguments}"))


def test_a_run_without_any_solution(short_pass, tmp_path, capfd):
    settings = ["batch.enabled=false", "simulation.duration_s=300", "simulation.receiver.channels=2"]
    with pytest.raises(SystemExit) as stop:
        main(["run", str(short_pass), f"--out={tmp_path / 'out'}", *(f"--set={each}" for each in settings)])
    assert stop.value.code == 2
    assert capfd.readouterr().err.splitlines()[-1].startswith("navfilter: no epoch could be solved")
    assert not (tmp_path / "out").exists()
