"""The states that belong to the observations: the receiver's clock, and those that `link_step` lists."""

import numpy as np

from navfilter._arrays import Booleans, Floats, Integers
from navfilter._kernel import kernel
from navfilter.ekf.estimate import CLOCK, Estimate
from navfilter.ekf.link_step import ABSENT, FREE_SIGMA_M, TRACK, Tracks, step_links
from navfilter.ekf.observation_rows import Sights
from navfilter.frontend.link import Link
from navfilter.integrity.bounds import PROCESS_FACTOR
from navfilter.integrity.linear_model import Rows


class LinkStates:
    def __init__(self) -> None:
        self.tracks = np.zeros(0, TRACK)
        """One for each satellite and constellation that has been seen."""
        self._numbers: dict[str, int] = {}
        self._names: list[str] = []
        self._latest = np.zeros(0, np.int64)
        self._count = CLOCK + 1
        self._datum = ""

    def numbers(self, links: list[Link]) -> Integers:
        """Where each link's track is."""
        names = [link.satellite for link in links]
        if names != self._names:
            self._names, self._latest = names, np.array([self._number(name) for name in names], np.int64)
        return self._latest

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            track = np.zeros(1, TRACK)
            for kind in ("code", "ambiguity", "range", "system"):
                track[kind] = ABSENT
            track["is_constellation"] = len(name) == 1
            track["constellation"] = ABSENT if len(name) == 1 or name[0] == "G" else self._number(name[0])
            self._numbers[name], self.tracks = len(self.tracks), np.append(self.tracks, track)
        return self._numbers[name]

    @property
    def ambiguity_indices(self) -> dict[str, int]:
        """By satellite, the place of its ambiguity in the state."""
        places = self.tracks["ambiguity"].tolist()
        return {name: places[number] for name, number in self._numbers.items() if places[number] != ABSENT}

    @property
    def wind_ups_cycles(self) -> dict[str, float]:
        """By satellite, what was last taken off its phase, whole turns included."""
        is_known, cycles = self.tracks["is_known"].tolist(), self.tracks["wind_up_cycles"].tolist()
        return {name: cycles[number] for name, number in self._numbers.items() if is_known[number]}

    def strike(self, satellite: str) -> int:
        """Count a rejected phase, and say how many that makes in a row."""
        strikes = self.tracks["strikes"]
        strikes[self._numbers[satellite]] += 1
        return int(strikes[self._numbers[satellite]])

    def clear_strikes(self, numbers: Integers, rows: Rows, keep: Booleans) -> None:
        _clear_strikes(self.tracks, numbers, rows.link_indices, rows.is_phase, keep)

    def end_arc(self, satellite: str) -> None:
        """The next phase starts a new ambiguity."""
        self.tracks["arc"][self._numbers[satellite]] = 0

    def forget(self, satellite: str) -> None:
        if satellite in self._numbers:
            self.tracks["is_known"][self._numbers[satellite]] = False

    def forget_all(self) -> None:
        self.tracks["is_known"] = False

    def advance(
        self, estimate: Estimate, time_ns: int, datum: str, sights: Sights, free_m: float
    ) -> Booleans:
        """Bring the states to this epoch. Returns which links' ambiguities are new, and still zero."""
        new_datum, self._datum = datum != self._datum, datum
        noise = sights.noise
        links = sights.numbers, sights.table, noise.code_m2, noise.code_bias_m, noise.drift_m2_s
        matrix, process_noise, overbound, fresh = step_links(
            self.tracks, *links, time_ns, new_datum, free_m, len(estimate.state)
        )
        self._count = len(matrix)
        if new_datum:  # the phases were shifted to stay continuous, but the codes follow the new clock datum
            for system in sorted({name[0] for name in self._numbers}):
                jump = self.common_phase_noise(FREE_SIGMA_M, system)
                process_noise += jump
                overbound += PROCESS_FACTOR**2 * jump
        estimate.predict(matrix.dot(estimate.state), matrix, process_noise, overbound)
        return fresh

    def common_phase_noise(self, sigma_m: float, system: str = "") -> Floats:
        """The covariance of one jump in all phases against the codes."""
        shift = np.zeros(self._count)
        for satellite, index in self.ambiguity_indices.items():
            shift[index] = sigma_m * satellite.startswith(system)
        return np.outer(shift, shift)

    def hidden_shift_noise(self, sigma_m: float, rows: Rows, links: list[Link]) -> Floats:
        """The covariance of a position error that the ambiguities have taken up, and so hide."""
        shifts, indices = np.eye(self._count, 3), self.ambiguity_indices
        for row in np.flatnonzero(rows.is_phase).tolist():
            shifts[indices[links[rows.link_indices[row]].satellite]] = -rows.design[row, :3]
        return sigma_m**2 * shifts @ shifts.T


@kernel
def _clear_strikes(
    tracks: Tracks, numbers: Integers, link_indices: Integers, is_phase: Booleans, keep: Booleans
) -> None:
    for row in range(len(keep)):
        if is_phase[row] and keep[row]:
            tracks[numbers[link_indices[row]]].strikes = 0
