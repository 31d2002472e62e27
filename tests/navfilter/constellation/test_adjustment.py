"""The integrated adjustment, against a dense solution, finite differences and the simulated truth."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from navfilter.constellation.adjustment import Adjustment, NoConvergence, adjust
from navfilter.constellation.dilution import orbit_dilution
from navfilter.constellation.fixing import NO_FIXES
from navfilter.constellation.rows import CODE_ONLY, PHASE_ONLY, WIDTH, multiply
from replay.constellation.figures import wrong_fixes
from replay.constellation.observations import observe
from replay.constellation.run import Bench
from replay.constellation.scenario import TruthSettings, load_constellation
from replay.constellation.truth import build_truth

pytestmark = pytest.mark.xdist_group("constellation")

LOW = {"leo.satellites": 2, "leo.planes": 2, "truth.gravity_degree": 20, "adjustment.gravity_degree": 20}
TINY = LOW | {"systems": ["G", "R"], "duration_s": 7200, "interval_s": 900, "stations.count": 14}
TINY |= {"truth.station_code_noise_m": 0.1}
TINY |= {"adjustment.zenith_delay_interval_s": 3600, "adjustment.drag_interval_s": 3600}
DAY = {"systems": ["G"], "interval_s": 600, "stations.count": 24}


def quietly(*_):
    pass


@pytest.fixture(scope="module")
def tiny():
    scenario = load_constellation(overrides=TINY)
    return Bench(scenario).problem, scenario.adjustment


def weighted_design(rows, count):
    """Sparse, with all codes above all phases, and nothing eliminated."""
    parts = []
    for kind, used in enumerate([np.arange(WIDTH) < PHASE_ONLY, np.arange(WIDTH) != CODE_ONLY]):
        row, entry = np.nonzero((rows.columns >= 0) & used)
        values = rows.partials[row, entry] * rows.weights[row, kind] ** 0.5
        parts.append(
            scipy.sparse.csr_array((values, (row, rows.columns[row, entry])), (len(rows.weights), count))
        )
    return scipy.sparse.vstack(parts).tocsc()


@pytest.mark.parametrize("is_fixed", [False, True])
def test_a_step_equals_the_dense_solution(tiny, is_fixed):
    problem, settings = tiny
    adjustment = Adjustment(problem, settings, quietly, quietly)
    unknowns, errors = adjustment.unknowns, adjustment.converge(NO_FIXES)
    if is_fixed:  # whether the integers are right does not matter here
        fixes = adjustment.fix_more(NO_FIXES, errors / 100)
        assert fixes.double_differences > 10
        adjustment.converge(fixes)
    random = np.random.default_rng(1)
    values = adjustment.values.copy()
    values[unknowns.orbits[:, :3]] += random.normal(0, 1, (len(problem.satellites), 3))
    misfit, prior_misfit = adjustment.residuals(values), unknowns.first_values - values
    factor = adjustment.factorise("")
    step = factor.solve(misfit, unknowns.weights * prior_misfit)

    design = weighted_design(factor.rows, len(values))
    used = np.flatnonzero(abs(design).sum(axis=0))
    roots = unknowns.weights[used] ** 0.5
    matrix = np.vstack([design[:, used].toarray(), np.diag(roots)])
    side = np.r_[(misfit * factor.rows.weights**0.5).T.ravel(), roots * prior_misfit[used]]
    triangle = scipy.linalg.qr(np.column_stack([matrix, side]), mode="r")[0][: len(used)]
    inverse = scipy.linalg.solve_triangular(triangle[:, :-1], np.eye(len(used)))
    dense, sigmas = inverse @ triangle[:, -1], np.linalg.norm(inverse, axis=1)
    assert np.abs(dense / sigmas).max() > 3
    assert np.abs((step[used] - dense) / sigmas).max() < 1e-4

    public = ~np.isin(used, factor.rows.private)
    ratios = factor.draw_errors(800)[used].std(axis=1)[public] / sigmas[public]
    assert ratios == pytest.approx(1, abs=0.12)
    assert ratios.mean() == pytest.approx(1, abs=0.02)


def test_the_partials_are_those_of_the_model(tiny):
    adjustment = Adjustment(*tiny, quietly, quietly)
    unknowns, values = adjustment.unknowns, adjustment.values
    adjustment.residuals(values)
    rows = adjustment.factorise("").rows
    low = np.array([each.columns for each in unknowns.revolutions])
    sizes = [
        (unknowns.orbits[:, :3], 1.0),
        (unknowns.orbits[:, 3:6], 1e-3),
        *((unknowns.orbits[:, k], 1e-7) for k in range(6, 11)),
        (low[:, :3], 1.0),
        (low[:, 3:6], 1e-3),
        (low[:, 6:12], 1e-6),
        (low[:, 12], 100.0),
        (low[:, 13], 10.0),
        (unknowns.stations, 1.0),
        (unknowns.zenith_delays, 0.1),
        (unknowns.code_biases[unknowns.code_biases >= 0], 1.0),
        (unknowns.satellite_clocks, 1.0),
        (unknowns.receiver_clocks, 1.0),
        (unknowns.ambiguities, 1.0),
    ]
    for columns, size in sizes:
        step = np.zeros(len(values))
        step[columns] = np.random.default_rng(2).normal(0, size, columns.shape)
        change = (adjustment.residuals(values - step) - adjustment.residuals(values + step)) / 2
        apart = (change - multiply(rows, step)) * (rows.weights > 0)
        assert np.linalg.norm(apart) < 2e-3 * np.linalg.norm(change), (columns.shape, size)


def test_without_errors_it_finds_the_truth_from_kilometres_away():
    """The simulator traces its signals in another way, so this checks the measurement model too."""
    exact = {name: 0.0 for name in TruthSettings.model_fields if "gravity" not in name}
    exact |= {"drag_factor": 1.3, "radiation_factor": 1.15, "gravity": "EGM2008", "first_position_m": 1000.0}
    exact |= {"slips_per_hour": 0.1}
    overrides = LOW | {f"truth.{name}": value for name, value in exact.items()}
    overrides |= {"duration_s": 43_200, "interval_s": 900, "systems": ["R", "C"], "stations.count": 20}
    bench = Bench(load_constellation(overrides=overrides))
    figures = bench.solve(bench.problem).figures
    assert figures["adjustment"]["steps_m"][0] > 1e4
    assert figures["adjustment"]["station_phase_rms_m"] < 2e-4
    assert figures["adjustment"]["leo_phase_rms_m"] < 3e-4
    assert len(figures["types"]) == 5
    assert max(each["rms_m"] for each in figures["types"].values()) < 0.002


def test_fixing_finds_the_true_integers_and_better_orbits():
    scenario = load_constellation(overrides=DAY)
    truth = build_truth(scenario, quietly)
    problem, integers = observe(truth, quietly)
    fixed = adjust(problem, scenario.adjustment)
    floating = adjust(problem, scenario.adjustment.model_copy(update={"fixing_rounds": 0}))

    def error_m(estimate):
        apart_m = (estimate.gnss_states_itrf - truth.to_itrf(truth.gnss_states_gcrf))[..., :3]
        return np.sqrt((apart_m**2).sum(axis=2).mean())

    assert fixed.fixes.double_differences > 0.3 * fixed.figures["fixable_arcs"]
    assert wrong_fixes(fixed.fixes, integers) == 0
    assert floating.fixes.double_differences == 0
    assert error_m(fixed) < 0.8 * error_m(floating)
    assert 0.5 < fixed.formal_errors_m.mean() / error_m(fixed) < 1.1

    integers[fixed.fixes.arcs[fixed.fixes.partners[:, 0] >= 0][-1], 1] += 1
    assert wrong_fixes(fixed.fixes, integers) >= 1


def test_it_says_so_when_it_does_not_converge(tiny):
    problem, settings = tiny
    with pytest.raises(NoConvergence, match=r"step 1 still moved .* raise adjustment.most_iterations"):
        adjust(problem, settings.model_copy(update={"most_iterations": 1}))


def test_the_odop_is_that_of_the_papers_equations():
    directions = np.random.default_rng(3).normal([0, 0, 5], 1, (10, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    dilutions, counts = orbit_dilution(np.zeros(10, int), np.repeat([0, 1], [7, 3]), directions, (1, 3))
    h = np.column_stack([-directions[:7], np.ones(7)])
    assert dilutions[0, 0] == pytest.approx(np.trace(np.linalg.inv(h.T @ h)[:3, :3]) ** 0.5)
    assert np.isnan(dilutions[0, 1:]).all()
    assert counts.tolist() == [[7, 3, 0]]
