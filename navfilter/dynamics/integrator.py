"""One collocation step with its variational equations.

The implicit equations are iterated on the oblate Earth alone. All other forces are evaluated once, on
the path that this predicts: in 30 s it strays by a decimetre, which only the gravity field feels.
That is evaluated where the earlier samples' forces move the path to.
"""

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.dynamics.collocation import Scheme
from navfilter.dynamics.forces import ForceModel, Path, Step, perturbations, sampled_sunlight
from navfilter.dynamics.oblate_earth import OblateEarth, oblate_acceleration, oblate_gradient
from navfilter.dynamics.parameters import COUNT
from navfilter.earth.cubic_table import interpolate
from navfilter.earth.rotation import itrf_from_gcrf
from navfilter.earth.vectors import Triple, plus, rotated, scaled, store, triple

COLUMNS = 6 + COUNT


@kernel
def air_positions_itrf(
    constants: tuple[float, float, float],
    fractions: Floats,
    time_ns: int,
    length_s: float,
    piece: Floats,
    state_gcrf: Floats,
) -> Floats:
    """Where the step needs the density, each from the last by Nyström's explicit scheme of order 4."""
    earth = OblateEarth(*constants)
    positions_itrf = np.empty((len(fractions), 3))
    position, velocity, reached_s = triple(state_gcrf, 0), triple(state_gcrf, 3), 0.0
    for i in range(len(fractions)):
        h = fractions[i] * length_s - reached_s
        reached_s += h
        rotation = itrf_from_gcrf(interpolate(piece, time_ns, reached_s), time_ns, reached_s)
        pole, coasted = triple(rotation[2], 0), plus(position, h, velocity)
        first = oblate_acceleration(earth, pole, position)
        middle = oblate_acceleration(earth, pole, plus(plus(position, h / 2, velocity), h * h / 8, first))
        last = oblate_acceleration(earth, pole, plus(coasted, h * h / 2, middle))
        position = plus(coasted, h * h / 6, plus(first, 2.0, middle))
        velocity = plus(velocity, h / 6, plus(plus(first, 4.0, middle), 1.0, last))
        store(positions_itrf[i], 0, rotated(rotation, position))
    return positions_itrf


@kernel
def take_step(
    model_fields: tuple,
    scheme_fields: tuple,
    step_fields: tuple,
    piece: Floats,
    tides: Floats,
    densities_kg_m3: Floats,
    parameters: Floats,
    state_gcrf: Floats,
    partials: Floats,
) -> None:
    """Carry the state and `partials` [6, COLUMNS] to the step's end, in place.

    The named tuples come as plain ones, which numba takes from Python many times faster.
    """
    model, scheme, step = ForceModel(*model_fields), Scheme(*scheme_fields), Step(*step_fields)
    earth = OblateEarth(model.gm_m3_s2, model.radius_m, model.j2)
    nodes, samples = scheme.spread.shape
    elapsed_s = np.empty(samples)
    rotations = np.empty((samples, 3, 3))
    quantities = np.empty((samples, piece.shape[1]))
    sampled_poles = np.empty((samples, 3))
    for i in range(samples):
        elapsed_s[i] = scheme.fractions[nodes + 1 + i] * step.length_s
        values = interpolate(piece, step.time_ns, elapsed_s[i])
        rotation = itrf_from_gcrf(values, step.time_ns, elapsed_s[i])
        for k in range(len(values)):
            quantities[i, k] = values[k]
        for k in range(3):
            store(rotations[i, k], 0, triple(rotation[k], 0))
            sampled_poles[i, k] = rotation[2, k]
    poles = _at_nodes(scheme.spread, sampled_poles)

    states = _collocate(earth, scheme, step.length_s, state_gcrf, poles, np.zeros((nodes, 3)))
    path = Path(elapsed_s, states[nodes + 1 :], states[nodes], rotations, quantities)
    sunlight = sampled_sunlight(scheme.fine_weights, step.length_s, state_gcrf, path)
    extra, forcing = perturbations(model, scheme, step, path, tides, densities_kg_m3, sunlight, parameters)
    states = _collocate(earth, scheme, step.length_s, state_gcrf, poles, _at_nodes(scheme.spread, extra))

    gradients = np.empty((nodes, 3, 3))
    for i in range(nodes):
        oblate_gradient(earth, triple(poles[i], 0), triple(states[i], 0), gradients[i])
    _advance_partials(scheme, step.length_s, gradients, forcing, partials)
    for k in range(6):
        state_gcrf[k] = states[nodes, k]


@kernel
def _at_nodes(spread: Floats, sampled: Floats) -> Floats:
    vectors = np.zeros((len(spread), 3))
    for i in range(len(spread)):
        for j in range(len(sampled)):
            for k in range(3):
                vectors[i, k] += spread[i, j] * sampled[j, k]
    return vectors


@kernel
def _collocate(
    earth: OblateEarth, scheme: Scheme, length_s: float, state: Floats, poles: Floats, extra: Floats
) -> Floats:
    """States at the scheme's fractions, under the oblate Earth plus fixed `extra` accelerations."""
    nodes, fractions = len(extra), scheme.fractions
    start, velocity = triple(state, 0), triple(state, 3)
    accelerations = np.empty((nodes, 3))
    first_guess = oblate_acceleration(earth, triple(poles[0], 0), start)
    for i in range(nodes):
        store(accelerations[i], 0, first_guess)
    # Each pass gains three to five digits. A fixed count keeps the result smooth in the state.
    for _ in range(nodes + 1):
        for i in range(nodes):
            gain = _weighted(scheme.position_weights, i, accelerations)
            position = plus(start, length_s, plus(scaled(fractions[i], velocity), length_s, gain))
            gravity = oblate_acceleration(earth, triple(poles[i], 0), position)
            store(accelerations[i], 0, plus(gravity, 1.0, triple(extra[i], 0)))
    states = np.empty((len(fractions), 6))
    for i in range(len(fractions)):
        gain = _weighted(scheme.position_weights, i, accelerations)
        store(states[i], 0, plus(start, length_s, plus(scaled(fractions[i], velocity), length_s, gain)))
        store(states[i], 3, plus(velocity, length_s, _weighted(scheme.velocity_weights, i, accelerations)))
    return states


@kernel
def _weighted(weights: Floats, row: int, vectors: Floats) -> Triple:
    total = (0.0, 0.0, 0.0)
    for j in range(len(vectors)):
        total = plus(total, weights[row, j], (vectors[j, 0], vectors[j, 1], vectors[j, 2]))
    return total


@kernel
def _advance_partials(
    scheme: Scheme, length_s: float, gradients: Floats, sampled_forcing: Floats, partials: Floats
) -> None:
    """The same collocation for Y'' = gradient · Y + forcing."""
    nodes = len(gradients)
    forcing = np.zeros((nodes, 3, COLUMNS))
    for i in range(nodes):
        for j in range(len(sampled_forcing)):
            for k in range(3):
                for c in range(COUNT):
                    forcing[i, k, 6 + c] += scheme.spread[i, j] * sampled_forcing[j, c, k]
    accelerations = np.zeros((nodes, 3, COLUMNS))
    positions = np.empty((3, COLUMNS))
    fractions, weights = scheme.fractions, scheme.position_weights
    for _ in range(min(nodes, 4)):  # partials need fewer digits than the state
        for i in range(nodes):
            _position_partials(fractions[i], weights[i], length_s, partials, accelerations, positions)
            for k in range(3):
                x, y, z = gradients[i, k, 0], gradients[i, k, 1], gradients[i, k, 2]
                for c in range(COLUMNS):
                    pull = x * positions[0, c] + y * positions[1, c] + z * positions[2, c]
                    accelerations[i, k, c] = pull + forcing[i, k, c]
    _position_partials(1.0, weights[nodes], length_s, partials, accelerations, positions)
    for k in range(3):
        for c in range(COLUMNS):
            partials[k, c] = positions[k, c]
        for j in range(nodes):
            weight = length_s * scheme.velocity_weights[nodes, j]
            for c in range(COLUMNS):
                partials[3 + k, c] += weight * accelerations[j, k, c]


@kernel
def _position_partials(
    fraction: float,
    weights: Floats,
    length_s: float,
    partials: Floats,
    accelerations: Floats,
    positions: Floats,
) -> None:
    for k in range(3):
        for c in range(COLUMNS):
            positions[k, c] = partials[k, c] + length_s * fraction * partials[3 + k, c]
        for j in range(len(accelerations)):
            weight = length_s * length_s * weights[j]
            for c in range(COLUMNS):
                positions[k, c] += weight * accelerations[j, k, c]
