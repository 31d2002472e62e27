"""The antenna calibrations received so far."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from navfilter._arrays import Floats
from navfilter.gnss.antenna import Antenna
from navfilter.gnss.combination import Combination, combination
from navfilter.gnss.phase_centre import NO_OFFSET, PhaseCentre, calibrated_centre, receiver_centre
from navfilter.spacecraft import ReceiverAntenna
from navfilter.stream.log import Log


class Antennas:
    def __init__(self, mount: ReceiverAntenna, log: Log) -> None:
        self._mount = mount
        self._log = log
        self._transmitters: dict[str, list[Antenna]] = defaultdict(list)
        self._receiver: Antenna | None = None
        self._centres: dict[tuple[Antenna | None, Combination], PhaseCentre] = {}
        self._patterns: dict[PhaseCentre, PhaseCentre] = {}

    def add(self, antenna: Antenna) -> None:
        if not antenna.bands:
            return
        if antenna.satellite is not None:
            self._transmitters[antenna.satellite].insert(0, antenna)
        elif antenna.name.split() == (self._mount.antex_name or "").split():
            self._receiver = antenna

    def transmitter(self, satellite: str, signals: Combination, time_ns: int) -> PhaseCentre | None:
        if centre := self._calibrated(satellite, signals, time_ns):
            return centre
        which = satellite if self._transmitters else "the satellites"
        self._log.warn_once(
            time_ns,
            "no-transmitter-antenna",
            f"no antenna calibration for {which}, though the orbits are of the centre of mass: ranges are "
            "wrong by up to 2.7 m and are weighted down; add the ANTEX file that the products were made with",
        )
        return None

    def transmitter_pattern(self, satellite: str, signals: Combination, time_ns: int) -> PhaseCentre:
        """The variations alone, for a product whose positions are of the phase centre."""
        centre = self._calibrated(satellite, signals, time_ns)
        if centre is not None and centre not in self._patterns:
            self._patterns[centre] = replace(centre, offset_body_m=NO_OFFSET.offset_body_m)
        return NO_OFFSET if centre is None else self._patterns[centre]

    def band_offsets_body_m(
        self, satellite: str, signals: Combination, time_ns: int
    ) -> tuple[Floats, Floats]:
        """The transmitter's and the receiver's, a row per band."""
        bands = [combination("code", (band,)) for band in signals.bands]
        sent = [(self._calibrated(satellite, band, time_ns) or NO_OFFSET).offset_body_m for band in bands]
        return np.array(sent), np.array([self.receiver(band, time_ns).offset_body_m for band in bands])

    def _calibrated(self, satellite: str, signals: Combination, time_ns: int) -> PhaseCentre | None:
        for antenna in self._transmitters.get(satellite, ()):
            if (antenna.valid_from_ns or 0) <= time_ns <= (antenna.valid_until_ns or time_ns):
                centre = self._centres.get((antenna, signals))
                if centre is None:
                    centre = self._centres[antenna, signals] = calibrated_centre(antenna, signals)
                return centre
        return None

    def receiver(self, signals: Combination, time_ns: int) -> PhaseCentre:
        key = self._receiver, signals
        if key not in self._centres:
            if self._mount.antex_name and self._receiver is None:
                text = f"no calibration for the receiver antenna {self._mount.antex_name}; add its ANTEX file"
                self._log.warn_once(time_ns, "no-receiver-antenna", text)
            self._centres[key] = receiver_centre(self._mount, self._receiver, signals)
        return self._centres[key]
