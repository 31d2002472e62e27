"""The orbits that a vector of unknowns stands for, with their partials."""

from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.constellation.problem import Problem
from navfilter.constellation.settings import AdjustmentSettings
from navfilter.constellation.unknowns import FORCES, Revolution, Unknowns
from navfilter.dynamics.gravity_field import egm2008
from navfilter.dynamics.high_orbits import HighOrbitPropagator
from navfilter.dynamics.parameters import COUNT
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.settings import DynamicsSettings

LEO_COLUMNS = 6 + len(FORCES)
LEO_STEP_S = 100.0


class Arcs(NamedTuple):
    """Indexed [epoch, satellite]."""

    states_gcrf: Floats
    partials: Floats
    """[..., 6, column]"""
    columns: Integers

    def change(self, step: Floats) -> Floats:
        """Of the states, to first order."""
        return np.einsum("esij,esj->esi", self.partials, step[self.columns])


class Joints(NamedTuple):
    """Where one revolution of a low orbit ends and the next begins; a row per joint."""

    epochs: Integers
    gaps: Floats
    """The next one's first state, less this one's last."""
    partials: Floats
    """Of this one's last state."""
    columns: Integers
    next_columns: Integers


class Orbits(NamedTuple):
    gnss: Arcs
    leo: Arcs
    joints: Joints


def itrf_from_gcrf_states(earth: Earth, times_ns: Integers) -> Floats:
    """[epoch, 6, 6]"""
    return np.array([np.transpose([earth.to_itrf(t, unit) for unit in np.eye(6)]) for t in times_ns.tolist()])


class OrbitModel:
    def __init__(
        self, problem: Problem, settings: AdjustmentSettings, unknowns: Unknowns, earth: Earth
    ) -> None:
        self._times_ns, self._leo_count, self._unknowns = problem.times_ns, problem.leo_count, unknowns
        self._high = HighOrbitPropagator(earth, problem.times_ns, egm2008())
        forces = DynamicsSettings(gravity_degree=settings.gravity_degree, step_s=LEO_STEP_S)
        self._low = Propagator(earth, forces, problem.spacecraft)

    def take_warnings(self) -> list[str]:
        return self._low.take_warnings()

    def orbits(self, values: Floats) -> Orbits:
        places, shape = self._unknowns.orbits, (len(self._times_ns), self._leo_count)
        flows = [self._high.trajectory(each[:6], each[6:]) for each in values[places]]
        states, partials = (np.stack(each, axis=1) for each in zip(*flows, strict=True))
        gnss = Arcs(states, partials, np.broadcast_to(places, (shape[0], *places.shape)))

        columns = np.empty((*shape, LEO_COLUMNS), np.int64)
        leo = Arcs(np.empty((*shape, 6)), np.empty((*shape, 6, LEO_COLUMNS)), columns)
        count = len(self._unknowns.revolutions) - self._leo_count
        joints = Joints(
            np.empty(count, np.int64),
            np.empty((count, 6)),
            np.empty((count, 6, LEO_COLUMNS)),
            np.empty((count, LEO_COLUMNS), np.int64),
            np.empty((count, 6), np.int64),
        )
        row = 0
        for each in self._unknowns.revolutions:
            if each.first:
                at, start = (each.first, each.leo), each.columns[:6]
                joints.epochs[row], joints.gaps[row] = each.first, values[start] - leo.states_gcrf[at]
                joints.partials[row], joints.columns[row] = leo.partials[at], columns[at]
                joints.next_columns[row] = start
                row += 1
            span = slice(each.first, each.last + 1), each.leo
            leo.states_gcrf[span], leo.partials[span] = self._revolution(each, values[each.columns])
            columns[span] = each.columns
        return Orbits(gnss, leo, joints)

    def _revolution(self, revolution: Revolution, values: Floats) -> tuple[Floats, Floats]:
        times_ns = self._times_ns[revolution.first : revolution.last + 1]
        parameters = np.zeros((len(times_ns) - 1, COUNT))
        parameters[:, FORCES] = values[6:]
        states, by_interval = self._low.trajectory(times_ns, values[:6], parameters)
        partials = np.zeros((len(times_ns), 6, LEO_COLUMNS))
        partials[0, :, :6], partials[1:, :, 6:] = np.eye(6), by_interval[:, :, 6 + FORCES]
        for k, each in enumerate(by_interval):
            partials[k + 1] += each[:, :6] @ partials[k]
        return states, partials
