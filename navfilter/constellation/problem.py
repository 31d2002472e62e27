"""What the adjustment is given. Receivers are numbered with the stations first."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Booleans, Floats, Integers
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.spacecraft import Spacecraft, Vector


class Satellite(NamedTuple):
    name: str
    frequencies_hz: tuple[float, float]
    antenna_offset_m: Vector
    """In the yaw-steering frame."""
    radiation_m_s2: float
    """A first value of the ECOM term D0."""
    is_geostationary: bool = False

    @property
    def signal_group(self) -> tuple[str, float]:
        """A receiver delays the codes of a group alike: a constellation, or one channel of GLONASS."""
        return self.name[0], self.frequencies_hz[0]

    @property
    def narrow_lane_m(self) -> float:
        """What a cycle on both frequencies adds to the ionosphere-free phase."""
        return SPEED_OF_LIGHT_M_S / sum(self.frequencies_hz)

    @property
    def wide_lane_share_m(self) -> float:
        """What a wide-lane cycle adds to it, at the same ambiguity of the first frequency."""
        first, second = self.frequencies_hz
        return SPEED_OF_LIGHT_M_S * second / (first**2 - second**2)

    @property
    def noise_gain(self) -> float:
        first, second = self.frequencies_hz
        return math.hypot(first**2, second**2) / (first**2 - second**2)


class Links(NamedTuple):
    """An entry per observed signal path, sorted by receiver, satellite and epoch."""

    receivers: Integers
    satellites: Integers
    epochs: Integers
    code_m: Floats
    """This and the phase are ionosphere-free."""
    phase_m: Floats
    wide_lane_cycles: Floats
    """The Melbourne-Wübbena combination, which may be a mean over the interval's raw data."""
    starts_arc: Booleans
    """The phase has a new ambiguity."""

    @property
    def arcs(self) -> Integers:
        """By link, the number of its ambiguity."""
        return np.cumsum(self.starts_arc) - 1


@dataclass(frozen=True, eq=False)
class Problem:
    times_ns: Integers
    """Evenly spaced, as each receiver's own clock reads."""
    satellites: tuple[Satellite, ...]
    stations_itrf_m: Floats
    """The first station's clock and code delays are the datum."""
    spacecraft: Spacecraft
    """Of the satellites in low orbit. Their antennas are at the centre of mass."""
    rough_gnss_states_gcrf: Floats
    """[satellite, 6], at the first time."""
    rough_gnss_clocks_m: Floats
    """[epoch, satellite]"""
    rough_leo_states_gcrf: Floats
    """[epoch, LEO, 6], such as the receivers' own solutions."""
    links: Links

    @property
    def station_count(self) -> int:
        return len(self.stations_itrf_m)

    @property
    def leo_count(self) -> int:
        return self.rough_leo_states_gcrf.shape[1]

    @property
    def station_link_count(self) -> int:
        return int(np.searchsorted(self.links.receivers, self.station_count))

    def ground_only(self) -> "Problem":
        links = Links._make(column[: self.station_link_count] for column in self.links)
        return replace(self, links=links, rough_leo_states_gcrf=self.rough_leo_states_gcrf[:, :0])
