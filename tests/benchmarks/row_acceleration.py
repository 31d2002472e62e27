"""One acceleration of EGM2008 to degree and order 120, in Earth-fixed axes, called from Python."""

import time

import numpy as np

from navfilter.dynamics._brahe import offline_brahe
from navfilter.dynamics.gravity_field import egm2008
from navfilter.dynamics.harmonics import harmonic_acceleration, pack
from tests.benchmarks.propagators import DEGREE, orekit, orekit_date
from tests.benchmarks.rows import Figure, duration, interleave, package, program, ratio

PEERS = (package("orekit_jpype"), program("java", "default-jre-headless"))
ROUNDS = 15
PLACES = 500
LEAST_RATIO = 4
AGREEMENT_M_S2 = 1e-12


def calls(positions):
    """By name, a function and its arguments at each position, in the types that it takes."""
    field, brahe, (_, hipparchus, gravity) = egm2008(), offline_brahe(), orekit()
    packed, date = pack(np.array([field.cosine, field.sine])), orekit_date()
    model = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
    for_brahe = [(position, np.eye(3), model, DEGREE, DEGREE) for position in positions]
    vector = hipparchus.geometry.euclidean.threed.Vector3D
    return {
        "navfilter": (
            harmonic_acceleration,
            [(packed, field.gm_m3_s2, field.radius_m, tuple(position)) for position in positions.tolist()],
        ),
        "Orekit": (gravity.gradient, [(date, vector(*position), field.gm_m3_s2) for position in positions]),
        "brahe": (brahe.accel_gravity_spherical_harmonics_clenshaw, for_brahe),
    }


def mean_s(function, argument_lists):
    start = time.perf_counter()
    for arguments in argument_lists:
        function(*arguments)
    return (time.perf_counter() - start) / len(argument_lists)


def measure():
    directions = np.random.default_rng(1).normal(size=(PLACES, 3))
    positions = 6.85e6 * directions / np.linalg.norm(directions, axis=1)[:, None]
    work = calls(positions)
    values = {name: np.array([list(f(*each)) for each in lists]) for name, (f, lists) in work.items()}
    values["Orekit"] -= egm2008().gm_m3_s2 * positions / 6.85e6**3  # it leaves out the central term
    apart = max(np.abs(each - values["navfilter"]).max() for each in values.values())
    if not apart < AGREEMENT_M_S2:
        raise RuntimeError(f"the accelerations are {apart:.3g} m/s² apart, so the work is not the same")
    contenders = {name: lambda pair=pair: mean_s(*pair) for name, pair in work.items()}
    interleave(contenders, ROUNDS)  # until the JVM has compiled it
    seconds = interleave(contenders, ROUNDS)
    ours = seconds.pop("navfilter")
    gain = min(ratio(theirs, ours) for theirs in seconds.values())
    yield Figure(
        "One 120×120 acceleration",
        duration(ours),
        f"Orekit {duration(seconds['Orekit'])}; brahe {duration(seconds['brahe'])}",
        f"{gain} faster",
        f"≥ {LEAST_RATIO}×",
        gain.median >= LEAST_RATIO,
        f"at {PLACES} places, all agree to {apart:.0e} m/s².",
    )
