from pathlib import Path

import pytest

import replay
from navfilter.errors import InputError
from navfilter.presets import load_spacecraft
from navfilter.settings import Settings
from replay.scenario import is_scenario, load_scenario
from replay.setting_keys import parse_assignment
from replay.shipped import shipped


def test_paths_follow_the_scenario_and_arguments_the_caller(tmp_path):
    (tmp_path / "cube.toml").write_text("mass_kg = 4")
    path = tmp_path / "mine.toml"
    path.write_text('files = ["day/a.rnx"]\nreference = "b.sp3"\nspacecraft = "cube.toml"')
    scenario = load_scenario(path, files=["c.clk"])
    assert scenario.files == (tmp_path / "day" / "a.rnx", Path("c.clk"))
    assert (scenario.reference, scenario.spacecraft.mass_kg) == (tmp_path / "b.sp3", 4)
    assert load_scenario(path, reference="d.sp3").reference == Path("d.sp3")


def test_one_value_of_a_preset_can_be_changed():
    scenario = load_scenario("demo", spacecraft="grace", overrides={"spacecraft.mass_kg": 450})
    assert scenario.spacecraft == load_spacecraft("grace").model_copy(update={"mass_kg": 450})


def test_a_spacecraft_may_be_a_table(tmp_path):
    (tmp_path / "mine.toml").write_text("[spacecraft]\nmass_kg = 4")
    assert load_scenario(tmp_path / "mine.toml").spacecraft.mass_kg == 4


def test_the_estimators_get_their_settings_alone():
    settings = load_scenario("demo", overrides={"filter.mode": "kinematic"}).settings
    assert type(settings) is Settings and settings.filter.mode == "kinematic"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-7", 1e-7),
        ("false", False),
        ("sbas-ppp", "sbas-ppp"),
        ("1,2,3", [1, 2, 3]),
        ("a=b", "a=b"),
        ("", ""),
    ],
)
def test_values_on_the_command_line(text, value):
    assert parse_assignment(f"a.b={text}") == ("a.b", value)


def test_a_scenario_is_known_by_its_content(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.txt").write_text("[filter]\ninterval_s = 10")
    Path("orbits").write_text("#cP2007  3 21  0  0  0.00000000\n## 1419\n+   30")
    Path("demo").mkdir()
    assert [is_scenario(name) for name in ("mine.txt", "orbits", "demo")] == [True, False, True]


def test_shipped_scenarios_load():
    assert "demo" in shipped("scenario")
    assert all(load_scenario(name).title for name in shipped("scenario"))


def test_the_public_names_resolve():
    assert all(callable(getattr(replay, name)) for name in replay.__all__)


def test_a_dynamics_preset_goes_in_a_file_or_on_top_and_single_keys_change_it(tmp_path):
    (tmp_path / "mine.toml").write_text('dynamics = "onboard"')
    onboard = load_scenario(tmp_path / "mine.toml").dynamics
    assert (onboard.gravity_degree, onboard.ocean_tides, onboard.drag) == (70, False, True)
    changed = load_scenario("demo", overrides={"dynamics.gravity_degree": 50, "dynamics": "onboard"})
    assert changed.dynamics == onboard.model_copy(update={"gravity_degree": 50})
    assert load_scenario("demo", overrides=dict([parse_assignment("dynamics=onboard")])).dynamics == onboard
    assert (
        load_scenario(tmp_path / "mine.toml", overrides={"dynamics": "full"}).dynamics == Settings().dynamics
    )
    with pytest.raises(InputError, match="no such preset; use one of full, onboard"):
        load_scenario(overrides={"dynamics": "on-board"})
