"""One epoch as the estimators see it."""

from dataclasses import dataclass, field
from itertools import compress

from navfilter._arrays import Booleans
from navfilter.corrections.catalogue import clock_datum
from navfilter.earth.time import SECOND_NS
from navfilter.frontend.link import Link, LinkTable, tabulate
from navfilter.frontend.noise import Noise, link_noise
from navfilter.gnss.measurement import Prediction, Transmitters
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.settings import FilterSettings


@dataclass(eq=False)
class Ranges:
    time_ns: int
    """The GPS time to which the estimators refer the epoch."""
    tag_ns: int
    source: str
    links: list[Link]
    transmitters: Transmitters
    _table: LinkTable | None = field(default=None, init=False, repr=False)

    @property
    def table(self) -> LinkTable:
        if self._table is None:
            self._table = tabulate(self.links)
        return self._table

    @property
    def datum(self) -> str:
        """Changes when all the satellites' clocks may jump together."""
        return clock_datum(self.source)

    def select(self, keep: Booleans) -> "Ranges":
        links = list(compress(self.links, keep.tolist()))
        return Ranges(self.time_ns, self.tag_ns, self.source, links, self.transmitters.select(keep))

    def delay_s(self, clock_m: float) -> float:
        """From `time_ns` to the arrival of the signals."""
        return (self.tag_ns - self.time_ns) / SECOND_NS - clock_m / SPEED_OF_LIGHT_M_S

    def noise(self, prediction: Prediction, settings: FilterSettings) -> Noise:
        return link_noise(self.table, prediction, settings)
