import dataclasses

import numpy as np
import pytest

from navfilter.dynamics.gravity_field import egm2008
from navfilter.dynamics.parameters import CONSTANT, COSINE, COUNT, DECAYING, SINE, nominal_parameters
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.earth.rsw import rsw_axes
from navfilter.earth.time import DAY_NS, SECOND_NS, from_iso
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft

TIME_NS = from_iso("2023-01-01T17:41:03")
LOW = np.array([3.1e6, -2.2e6, 5.7e6, -5130.0, 3770.0, 4240.0])
HIGH = np.array([5.0e6, -5.6e6, -1.8e6, 3300.0, 1000.0, 6300.0])
NOMINAL = nominal_parameters(Spacecraft())
PUSHED = NOMINAL + np.r_[0, 0, np.linspace(-3e-8, 5e-8, COUNT - 2)]
SWITCHES = [name for name, value in DynamicsSettings() if value is True]


def propagator(field=None, **settings):
    return Propagator(Earth(), DynamicsSettings(**settings), Spacecraft(), field)


def after(model, span_s, state=LOW, parameters=NOMINAL, decay_s=600.0):
    return model.propagate(TIME_NS, state, parameters, TIME_NS + round(span_s * SECOND_NS), decay_s)


@pytest.mark.parametrize("span_s", [30, -30, 1500, -1500])
# The variational equations leave out the gradient of the field beyond J2, a few parts in 10⁴ of the whole.
@pytest.mark.parametrize(("degree", "limit"), [(120, 1e-3), (0, 2e-5)])
def test_all_partials_against_finite_differences(span_s, degree, limit):
    model, start = propagator(gravity_degree=degree), np.r_[LOW, PUSHED]
    partials = after(model, span_s, LOW, PUSHED)[1]
    worst = 0.0
    for column, nudge in enumerate(np.diag([1.0] * 3 + [1e-3] * 3 + [100.0, 10.0] + [1e-5] * 12)):
        plus, minus = (after(model, span_s, x[:6], x[6:])[0] for x in (start + nudge, start - nudge))
        expected = (plus - minus) / (2 * nudge[column])
        for rows in (slice(0, 3), slice(3, 6)):
            error = np.linalg.norm(partials[rows, column] - expected[rows]) / np.linalg.norm(expected[rows])
            assert error < limit, f"column {column}"
            worst = max(worst, error)
    print(f"\npartials over {span_s} s, degree {degree}: {worst:.2g}")


@pytest.mark.parametrize("state", [LOW, HIGH], ids=["470 km", "1340 km"])
def test_the_step_costs_under_a_millimetre_in_a_day(state):
    fine = after(propagator(step_s=12), 86_400, state)[0]  # shorter steps sample the forces less densely
    for step_s in (10, 30, 60):
        error_m = np.linalg.norm((after(propagator(step_s=step_s), 86_400, state)[0] - fine)[:3])
        print(f"\n{step_s} s steps: {1e3 * error_m:.2f} mm")
        assert error_m < 1e-3


@pytest.mark.parametrize("step_s", [2, 30, 60, 120])
def test_a_point_mass_orbit_closes(step_s):
    gm = egm2008().gm_m3_s2
    axis_m = 1 / (2 / np.linalg.norm(LOW[:3]) - LOW[3:] @ LOW[3:] / gm)
    model = propagator(gravity_degree=0, step_s=step_s, **dict.fromkeys(SWITCHES, False))
    state = after(model, 2 * np.pi * np.sqrt(axis_m**3 / gm), parameters=PUSHED)[0]
    assert np.linalg.norm((state - LOW)[:3]) < 2e-5


def test_backward_undoes_forward_across_midnight_and_shadow():
    model, end_ns = propagator(), TIME_NS + DAY_NS // 3
    there = model.propagate(TIME_NS, LOW, PUSHED, end_ns)[0]
    assert np.linalg.norm((model.propagate(end_ns, there, PUSHED, TIME_NS)[0] - LOW)[:3]) < 1e-3


def test_no_time_no_change():
    state, partials = after(propagator(), 0)
    assert (state == LOW).all()
    assert (partials == np.eye(6, 20)).all()


def test_earlier_calls_change_no_bit():
    used = propagator()
    for offset_ns in (3 * DAY_NS, 1000 * SECOND_NS, -DAY_NS):
        used.propagate(TIME_NS + offset_ns, HIGH, PUSHED, TIME_NS + offset_ns - 2000 * SECOND_NS)
    for ours, fresh in zip(after(used, 3000), after(propagator(), 3000), strict=True):
        assert (ours == fresh).all()


@pytest.mark.parametrize(
    "change",
    [*({name: False} for name in SWITCHES), {"gravity_degree": 119}, {"ocean_tide_degree": 2}],
    ids=str,
)
def test_every_setting_moves_the_orbit(change):
    states = [after(model, 3000, parameters=PUSHED)[0] for model in (propagator(), propagator(**change))]
    assert 1e-5 < np.linalg.norm(np.subtract(*states)[:3]) < 10


def test_empirical_accelerations_have_their_direction_and_shape():
    axes, partials = rsw_axes(LOW), after(propagator(), 0.01)[1][3:, 6:] / 0.01
    sine = axes[0, 2] / np.hypot(*axes[2, :2])  # sin(latitude) / sin(inclination)
    cosine = np.sign(LOW[5]) * np.sqrt(1 - sine**2)
    for first, factor in ((CONSTANT, 1), (DECAYING, 1), (COSINE, cosine), (SINE, sine)):
        assert partials[:, first : first + 3] == pytest.approx(factor * axes.T, abs=1e-4)
    gains = np.linalg.norm(after(propagator(), 10, decay_s=10.0)[1][3:, 6:], axis=0)
    assert gains[DECAYING] / gains[CONSTANT] == pytest.approx(1 - np.exp(-1), rel=1e-3)


# The permanent tide in C20: the Earth's response (IERS Conventions 2010, 6.2.2), then with the direct part.
@pytest.mark.parametrize(("system", "offset"), [("zero-tide", -4.2007e-9), ("mean-tide", -18.1148e-9)])
@pytest.mark.parametrize("solid_tides", [True, False])
def test_the_tide_system_of_a_field_does_not_matter(system, offset, solid_tides):
    cosine = egm2008().cosine.copy()
    cosine[2, 0] += offset
    field = dataclasses.replace(egm2008(), cosine=cosine, tide_system=system)
    converted, original = (after(propagator(f, solid_tides=solid_tides), 3000)[0] for f in (field, None))
    assert np.linalg.norm((converted - original)[:3]) < 1e-4


def test_a_degree_that_the_field_lacks_is_announced():
    assert "only to degree 120" in propagator(gravity_degree=150).take_warnings()[0]


@pytest.mark.parametrize("factor", [0.0, 0.5, 1e30, np.nan])
def test_a_state_that_is_no_orbit_raises_nothing(factor):
    assert after(propagator(), 60, LOW * factor)[0].shape == (6,)


def test_arrays_of_the_wrong_length_are_refused():
    with pytest.raises(ValueError, match="expected 14"):
        after(propagator(), 30, parameters=np.zeros(5))
