"""The same day in EGM2008 to degree and order 120, by navfilter, Orekit and brahe.

Each `*_day` gives the final GCRF position and the state transition matrix. All start from nothing but
loaded data, and all rotate the Earth by IAU 2006/2000A, each with its own table.
"""

import functools

import nstk_data
import numpy as np

from navfilter.dynamics._brahe import offline_brahe
from navfilter.dynamics.gravity_field import egm2008
from navfilter.dynamics.parameters import COUNT
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.earth.time import DAY_NS, from_iso
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft

START = "2023-01-01T00:00:00"
STATE_GCRF = np.array([3.1e6, -2.2e6, 5.7e6, -5130.0, 3770.0, 4240.0])  # near 470 km
DEGREE = 120
DAY_S = 86_400.0


def navfilter_day(step_s):
    switches = {name: False for name, value in DynamicsSettings() if value is True}
    settings = DynamicsSettings(gravity_degree=DEGREE, step_s=step_s, **switches)
    propagator, start_ns = Propagator(Earth(), settings, Spacecraft()), from_iso(START)
    state, partials = propagator.propagate(start_ns, STATE_GCRF, np.zeros(COUNT), start_ns + DAY_NS)
    return state[:3], partials[:, :6]


@functools.cache
def orekit():
    """Its root package, Hipparchus's, and its model of the field."""
    import jpype
    import orekit_jpype

    orekit_jpype.initVM()
    o, field = jpype.JPackage("org").orekit, egm2008()
    folder = jpype.JClass("java.io.File")(str(nstk_data.get_orekit_data_dir()))
    o.data.DataContext.getDefault().getDataProvidersManager().addProvider(o.data.DirectoryCrawler(folder))
    potential = o.forces.gravity.potential
    cosine, sine = (
        jpype.JArray(jpype.JDouble, 2)([row[: n + 1].tolist() for n, row in enumerate(part)])
        for part in (field.cosine, field.sine)
    )
    provider = potential.GravityFieldFactory.getNormalizedProvider(
        field.radius_m, field.gm_m3_s2, potential.TideSystem.TIDE_FREE, cosine, sine
    )
    itrf = o.frames.FramesFactory.getITRF(o.utils.IERSConventions.IERS_2010, False)
    gravity = o.forces.gravity.HolmesFeatherstoneAttractionModel(itrf, provider)
    return o, jpype.JPackage("org").hipparchus, gravity


def orekit_date():
    o = orekit()[0]
    return o.time.AbsoluteDate(START, o.time.TimeScalesFactory.getGPS())


def orekit_day(method, step_s, elements, matrix=True):
    """`method` is Luther, DormandPrince853, or Adams' two with their number of steps: AdamsMoulton8."""
    o, hipparchus, gravity = orekit()
    name = method.rstrip("0123456789") if method.startswith("Adams") else method
    make = getattr(hipparchus.ode.nonstiff, f"{name}Integrator")
    held = (step_s / 1000, float(step_s), 1e9, 1.0)  # tolerances so wide that the longest step is taken
    if name == "Luther":
        integrator = make(float(step_s))
    elif name == method:
        integrator = make(*held)
        integrator.setInitialStepSize(float(step_s))
    else:
        integrator = make(int(method.removeprefix(name)), *held)
        integrator.getStarterIntegrator().setInitialStepSize(float(step_s))
    vector = hipparchus.geometry.euclidean.threed.Vector3D
    coordinates = o.utils.PVCoordinates(vector(*STATE_GCRF[:3]), vector(*STATE_GCRF[3:]))
    gcrf, date = o.frames.FramesFactory.getGCRF(), orekit_date()
    orbit = o.orbits.CartesianOrbit(coordinates, gcrf, date, egm2008().gm_m3_s2)
    propagator = o.propagation.numerical.NumericalPropagator(integrator)
    propagator.setOrbitType(getattr(o.orbits.OrbitType, elements.upper()))
    propagator.setInitialState(o.propagation.SpacecraftState(orbit))
    propagator.addForceModel(gravity)
    harvester = propagator.setupMatricesComputation("stm", None, None) if matrix else None
    end = propagator.propagate(date.shiftedBy(DAY_S))
    position = np.array(end.getPosition().toArray())
    if not matrix:
        return position, None

    def by_cartesian(some_orbit):
        import jpype

        jacobian = jpype.JArray(jpype.JDouble, 2)(np.zeros((6, 6)).tolist())
        converted = propagator.getOrbitType().convertType(some_orbit)
        converted.getJacobianWrtCartesian(propagator.getPositionAngleType(), jacobian)
        return np.array(jacobian)

    transition = np.array(harvester.getStateTransitionMatrix(end).getData())
    return position, np.linalg.solve(by_cartesian(end.getOrbit()), transition @ by_cartesian(orbit))


@functools.cache
def brahe_with_orientation():
    brahe = offline_brahe()
    brahe.set_global_eop_provider(brahe.FileEOPProvider.from_default_standard(True, "Hold"))
    return brahe


def brahe_day(method, step_s, matrix=True):
    brahe = brahe_with_orientation()
    held = brahe.IntegratorConfig(abs_tol=1e9, rel_tol=1.0, initial_step=step_s, max_step=step_s)
    config = brahe.NumericalPropagationConfig(
        getattr(brahe.IntegrationMethod, method), held, brahe.VariationalConfig(enable_stm=matrix)
    )
    gravity = brahe.GravityConfiguration(DEGREE, DEGREE, brahe.GravityModelType.EGM2008_120)
    start = brahe.Epoch.from_gps_nanoseconds(from_iso(START))
    forces = brahe.ForceModelConfig(gravity=gravity)
    propagator = brahe.NumericalOrbitPropagator(start, STATE_GCRF, config, forces, None)
    propagator.propagate_to(start + DAY_S)
    return propagator.current_state()[:3], propagator.stm() if matrix else None
