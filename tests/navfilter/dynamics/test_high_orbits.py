"""The GNSS propagator, against the general one, which outside values validate."""

import numpy as np
import pytest

from navfilter.dynamics.ecom import ecom_partials
from navfilter.dynamics.gravity_field import egm2008
from navfilter.dynamics.high_orbits import HighOrbitPropagator
from navfilter.dynamics.parameters import COUNT, RADIATION
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS, from_iso
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft

pytestmark = pytest.mark.xdist_group("constellation")


def test_a_day_through_the_shadow_agrees_with_the_general_propagator():
    earth, spacecraft = Earth(), Spacecraft(mass_kg=1000, radiation_area_m2=22)
    times_ns = from_iso("2018-01-01") + np.arange(97) * 900 * SECOND_NS
    to_sun = earth.sun_gcrf(times_ns[0]) / np.linalg.norm(earth.sun_gcrf(times_ns[0]))
    along = np.cross(to_sun, [1.0, 0.0, 1.0])
    state = np.r_[26.56e6 * to_sun, 3890 * along / np.linalg.norm(along)]
    push_m_s2 = 1361 / 299_792_458 * 22 / 1000  # a sphere is D0 alone
    ours, _ = HighOrbitPropagator(earth, times_ns, egm2008()).trajectory(state, np.array([-push_m_s2]))
    parameters = np.zeros((96, COUNT))
    parameters[:, RADIATION] = 1.0
    forces = DynamicsSettings(gravity_degree=12, ocean_tide_degree=4, drag=False, step_s=60)
    theirs, _ = Propagator(earth, forces, spacecraft).trajectory(times_ns, state, parameters)
    assert np.linalg.norm((ours - theirs)[:, :3], axis=1).max() < 0.003


def test_the_ecom_terms_a_quarter_turn_after_noon():
    partials = np.empty((9, 3))
    ecom_partials((149_597_870_700.0, 0.0, 0.0), (0.0, 2.6e7, 0.0), (-3900.0, 0.0, 0.0), 0.5, partials)
    d, y, b, none = [1, 0, 0], [0, 0, 1], [0, -1, 0], [0, 0, 0]
    expected = [d, y, b, none, b, [-1, 0, 0], none, d, none]
    assert partials == pytest.approx(0.5 * np.array(expected), abs=1e-3)
