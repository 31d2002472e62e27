"""Reading a study, and drawing conclusions from made-up figures."""

import pytest

from navfilter.errors import InputError
from replay.shipped import shipped
from replay.studies import inputs
from replay.studies.findings import Row, conclude, pareto_front
from replay.studies.outputs import summary_lines
from replay.studies.plan import load_study
from replay.studies.settings import FIGURES

STUDY = """
scenario = "demo"
requirement = { rms_m = 0.2, availability = 0.99 }

[grid]
schedule = [
    { name = "always" },
    { name = "half", set.duty.percent = 50 },
    { name = "lucky", set.duty = { percent = 30, period_s = 600 } },
    { name = "adaptive", set.duty.schedule = "adaptive" },
]
simulation.seed = [1, 2]
"""
NAMES = ("average_w", "filter_rms_m", "filter_availability", "filter_misleading_epochs")
NUMBERS = {
    "always": [(1.5, 0.05, 1.0, 0)] * 2,
    "half": [(1.0, 0.15, 1.0, 0)] * 2,
    "lucky": [(0.5, 0.1, 1.0, 0), (0.5, 0.3, 0.9, 0)],
    "adaptive": [(0.7, 0.4, 1.0, 0), (0.8, 0.4, 1.0, 0)],
}


def loaded(tmp_path, text=STUDY, **options):
    (tmp_path / "study.toml").write_text(text)
    return load_study(tmp_path / "study.toml", **options)


def concluded(study, numbers):
    rows = []
    for case in study.cases:
        values = numbers[case.labels["schedule"]][case.scenario.simulation.seed - 1]
        known = dict(zip(NAMES, values, strict=True)) | {"filter_coverage": 1.0}
        rows.append(Row(case, dict.fromkeys(FIGURES) | known))
    return conclude(study, rows)


def test_the_cheapest_holds_for_every_seed(tmp_path):
    findings = concluded(loaded(tmp_path), NUMBERS)
    assert findings.cheapest.name == "schedule=half"
    front = pareto_front(findings.designs, "filter_rms_m")
    assert [each.labels["schedule"] for each in front] == ["lucky", "half", "always"]
    ((_, fixed, saving),) = findings.contests
    assert (fixed.name, saving) == ("schedule=half", pytest.approx(0.25))


def test_neither_a_misleading_nor_an_unknown_case_meets_a_requirement(tmp_path):
    changed = {"half": [(1.0, 0.15, 1.0, 1)] * 2, "always": [(1.5, None, 1.0, None)] * 2}
    findings = concluded(loaded(tmp_path), NUMBERS | changed)
    assert findings.cheapest is None
    assert summary_lines(findings)[-1] == "No case meets the requirement."


def test_failed_cases_are_not_said_to_miss_the_requirement(tmp_path):
    study = loaded(tmp_path)
    findings = conclude(study, [Row(case, dict.fromkeys(FIGURES), "too short") for case in study.cases])
    assert summary_lines(findings)[-1] == "Every case failed, so none is judged."


@pytest.mark.parametrize("name", [name for name in shipped("study") if not name.startswith("li2019")])
def test_shipped_studies_load(name):
    assert [case.problem for case in load_study(name).cases if case.problem] == []


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("simulation.seed", "simulation.sead", "did you mean simulation.seed"),
        ("[1, 2]", "1", "grid.simulation.seed should be a list"),
        ("[1, 2]", "[1, 1]", "has 1 twice"),
        ("simulation.seed", "duty.percent", "both grid.schedule and grid.duty.percent"),
        ('name = "always"', "duty.percent = 9", "write a table in grid.schedule as"),
        ("rms_m", "rms", "unknown setting requirement.rms; did you mean requirement.rms_m"),
        ('"demo"', '"wang2021"', "cases of its own"),
        ("[grid]", "version = 2\n[grid]", "version"),
        ("[grid]", "published = [{ values.batch_rms_m = 1 }]\n[grid]", "give citation"),
        ("[grid]", 'citation = "a"\npublished = [{ where.schedule = "b" }]\n[grid]', "the grid has not"),
    ],
)
def test_bad_studies_are_refused(tmp_path, old, new, text):
    with pytest.raises(InputError, match=text):
        loaded(tmp_path, STUDY.replace(old, new))


def test_an_option_cannot_be_overridden_in_silence(tmp_path):
    with pytest.raises(InputError, match=r"both --set and grid\.schedule set duty\.percent"):
        loaded(tmp_path, overrides={"duty.percent": 10})


def test_a_folder_travels_whole_and_a_change_in_it_shows(tmp_path):
    source = tmp_path / "day"
    (source / "inner").mkdir(parents=True)
    (source / "inner/a.sp3").write_bytes(b"one")
    (tmp_path / "worker").mkdir()
    place = inputs.unpack({str(source): inputs.pack(source)}, tmp_path / "worker")[source]
    assert place != source and inputs.digest(place) == inputs.digest(source)
    (place / "inner/a.sp3").write_bytes(b"two")
    assert inputs.digest(place) != inputs.digest(source)
