"""Takes in every message, and turns the epochs that are due into `Ranges`."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter.corrections.age import correction_age_s
from navfilter.corrections.catalogue import Catalogue, clock_datum
from navfilter.corrections.phase_biases import PhaseBiases, phase_biases
from navfilter.corrections.product import Product
from navfilter.dynamics.gravity_field import GravityField, egm2008
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.earth.orientation_table import EarthOrientationTable
from navfilter.earth.time import SECOND_NS
from navfilter.frontend.antennas import Antennas
from navfilter.frontend.arcs import Arc, ArcTracker
from navfilter.frontend.attitude import MeasuredAttitude
from navfilter.frontend.cold_start import point_fix
from navfilter.frontend.integer_arcs import bias_group, breaks_arc, why_not_integer
from navfilter.frontend.ionosphere import Ionosphere
from navfilter.frontend.link import Link
from navfilter.frontend.noise import noise_factor
from navfilter.frontend.ranges import Ranges
from navfilter.frontend.schedule import Schedule
from navfilter.frontend.signal_choice import Reading, SignalChoice
from navfilter.frontend.single_frequency import SingleFrequency
from navfilter.frontend.smoothing import Smoothed, Smoother
from navfilter.frontend.wide_lane import (
    WideLanes,
    band_offsets_m,
)
from navfilter.gnss.antenna import Antenna
from navfilter.gnss.attitude import yaw_steering_axes
from navfilter.gnss.combination import Combination
from navfilter.gnss.measurement import Transmitters, trace_signal
from navfilter.gnss.phase_centre import NO_OFFSET, PhaseCentre
from navfilter.settings import Settings
from navfilter.stream.inputs import Attitude, Input, IonosphereCoefficients, Manoeuvre, Observations
from navfilter.stream.log import Log

_NO_ANTENNA_SIGMA_M = 1.0
_NO_ANTENNA_DRIFT_M2_S = 0.002**2


class Step(NamedTuple):
    """What one receiver epoch calls for."""

    due_ns: range
    """The times at which a solution is now owed. `ranges` belongs to the last."""
    ranges: Ranges | None
    tracked: int


@dataclass
class _Used:
    time_ns: int
    product: Product
    centre: PhaseCentre


class FrontEnd:
    def __init__(self, settings: Settings, interval_ns: int) -> None:
        self.log = Log()
        self.earth = Earth()
        self.position_itrf_m: Floats | None = None
        """The estimator's latest position; a kilometre's accuracy is plenty."""
        self.manoeuvres: list[Manoeuvre] = []
        self.correction_age_s: float | None = None
        self._settings = settings
        self._gravity: GravityField | None = None
        self._propagator: Propagator | None = None
        self._schedule = Schedule(interval_ns)
        self._signals = SignalChoice(settings.filter.observables, self.log)
        self._arcs = ArcTracker(self.log)
        self._wide_lanes = WideLanes()
        self._catalogue = Catalogue(settings.corrections, self.log)
        self._smoother = Smoother(settings.filter, self.log)
        self._ionosphere = Ionosphere(settings.corrections, self._catalogue, self.log, settings.platform)
        self._single_frequency = SingleFrequency(self._ionosphere, self.log)
        self._antennas = Antennas(settings.spacecraft.antenna, self.log)
        self._attitude = MeasuredAttitude(settings.spacecraft, self.log)
        self._used: dict[str, _Used] = {}
        self._datum = ""
        self._has_augmented = False

    @property
    def propagator(self) -> Propagator:
        if self._propagator is None:
            self._propagator = Propagator(
                self.earth, self._settings.dynamics, self._settings.spacecraft, self._gravity
            )
        return self._propagator

    @property
    def gravity_degree(self) -> int:
        """The degree in use, which the field may hold below the setting."""
        return min(self._settings.dynamics.gravity_degree, len((self._gravity or egm2008()).cosine) - 1)

    def handle(self, message: Input) -> Step | None:
        if isinstance(message, Observations) and self._schedule.is_late(message.time_ns):
            self.log.count("late-epoch")
            return None
        self._catalogue.handle(message)
        if isinstance(message, Observations):
            return self._step(message)
        if isinstance(message, Antenna):
            self._antennas.add(message)
        elif isinstance(message, Attitude):
            self._attitude.add(message)
        elif isinstance(message, IonosphereCoefficients):
            self._ionosphere.add(message)
        elif isinstance(message, Manoeuvre) and message not in self.manoeuvres:
            self.manoeuvres.append(message)
        elif isinstance(message, GravityField):
            self._gravity, self._propagator = message, None
        elif isinstance(message, EarthOrientationTable):
            self.earth, self._propagator = Earth(message), None
        return None

    def _step(self, epoch: Observations) -> Step:
        due_ns, time_ns = self._schedule.advance(epoch.time_ns, bool(epoch.satellites))
        tracked = self._signals.read(epoch)
        readings = {satellite: each for satellite, each in tracked.items() if isinstance(each, Reading)}
        arcs = self._arcs.follow(epoch.time_ns, self._schedule.cadence_ns, readings)
        if self._catalogue.may_have_phase_biases:
            self._wide_lanes.follow(readings, arcs)
        smoothed = self._smoother.follow(epoch.time_ns, readings)
        if time_ns is None:
            return Step(due_ns, None, len(tracked))
        expected_itrf_m = self._single_frequency.expected_itrf_m(time_ns, self.earth)
        self._catalogue.locate(time_ns, self.position_itrf_m if expected_itrf_m is None else expected_itrf_m)
        selected = self._catalogue.select(list(readings), time_ns)
        for reason in (*tracked.values(), *selected.values()):
            if isinstance(reason, str):
                self.log.count(reason)
        products = {satellite: each for satellite, each in selected.items() if not isinstance(each, str)}
        if not products:
            return Step(due_ns, None, len(tracked))

        source = next((each.source for each in products.values() if each.source != "broadcast"), "broadcast")
        self._announce(time_ns, source)
        self.correction_age_s = correction_age_s(products.values(), time_ns)
        itrf_from_gcrf = self.earth.itrf_from_gcrf(time_ns)
        sun_itrf_m = itrf_from_gcrf @ self.earth.sun_gcrf(time_ns)
        links = [
            self._link(
                name, readings[name], arcs.get(name), smoothed.get(name), products[name], time_ns, sun_itrf_m
            )
            for name in products
        ]
        states = np.array([product.state(time_ns) for product in products.values()])
        transmitters = Transmitters(
            states,
            [self._used[satellite].centre for satellite in products],
            [self._antennas.receiver(link.combination, time_ns) for link in links],
            sun_itrf_m,
            self._attitude.axes_itrf(time_ns, itrf_from_gcrf, states[:, :3]),
            self._attitude.is_reversed,
        )
        ranges = Ranges(time_ns, epoch.time_ns, source, links, transmitters)
        if self._signals.scheme != "ionosphere-free":
            ranges = self._single_frequency.correct(ranges, self.earth)
        return Step(due_ns, self._with_wide_lanes(ranges, arcs), len(tracked))

    def _announce(self, time_ns: int, source: str) -> None:
        datum = clock_datum(source)
        if datum != self._datum:
            tell = self.log.warn if self._datum else self.log.inform
            text = f"using {datum} orbits and clocks" + (self._datum and f" after {self._datum}")
            tell(time_ns, "source", text)
            self._datum = datum
        if source != datum and not self._has_augmented:  # it comes and goes with every orbit
            self._has_augmented = True
            self.log.inform(
                time_ns, "source", f"using {source} corrections for the satellites that have them"
            )

    def _link(
        self,
        satellite: str,
        reading: Reading,
        arc: Arc | None,
        smoothed: Smoothed | None,
        product: Product,
        time_ns: int,
        sun_itrf_m: Floats,
    ) -> Link:
        combination, weights, first = reading.combination, reading.combination.weights, reading.bands[0]
        codes: tuple[str, ...] = (first.code_signal,)
        phases: tuple[str, ...] = (first.phase_signal,)
        code_m, phase_m = weights[0] * first.code_m, weights[0] * first.phase_m
        if len(weights) == 2:
            second = reading.bands[1]
            codes, phases = (first.code_signal, second.code_signal), (first.phase_signal, second.phase_signal)
            code_m += weights[1] * second.code_m
            phase_m += weights[1] * second.phase_m
        code_biases = self._catalogue.code_biases
        bias_m, bias_sigma_m = code_biases.combined_m(satellite, codes, combination, product, time_ns)
        if combination.scheme == "graphic":
            phase_m = (phase_m + code_m) / 2
        code_m, lag_s = smoothed or (code_m, 0.0)
        if bias_sigma_m:
            text = f"no code biases for {satellite[0]} {'/'.join(codes)}, so these codes are weighted down"
            self.log.warn_once(time_ns, "no-code-bias", f"{text}; a Bias-SINEX file would give them")

        centre = self._centre(satellite, combination, product, time_ns)
        now = _Used(time_ns, product, centre or NO_OFFSET)
        before = self._used.get(satellite, now)
        self._used[satellite] = now
        error = product.error(time_ns, before.time_ns)
        if centre is None:
            bias_sigma_m = math.hypot(bias_sigma_m, _NO_ANTENNA_SIGMA_M)
            error = error._replace(drift_m2_s=error.drift_m2_s + _NO_ANTENNA_DRIFT_M2_S)

        renewed = before.product.issue != product.issue
        biases = None
        if arc is not None and combination.scheme == "ionosphere-free":
            if self._catalogue.may_have_phase_biases:
                biases = phase_biases(satellite, phases, codes, product, code_biases.table, time_ns)
                self._adopt(arc, biases, combination)
            if arc.biases is not None:
                phase_m -= float(np.dot(weights, arc.biases.phases_m))
        if renewed and arc is not None and (arc.is_linked or biases is None):
            arc.has_changed_product = True
            if self.position_itrf_m is not None:
                arc.phase_shift_m += _range_jump_m(before, now, self.position_itrf_m, sun_itrf_m)
        not_integer = why_not_integer(reading, arc, biases, centre is not None)
        if arc is not None:
            arc.is_linked = True
        phase_m, number = (math.nan, 0) if arc is None else (phase_m + arc.phase_shift_m, arc.number)
        span_s = (time_ns - before.time_ns) / SECOND_NS
        return Link(
            satellite,
            combination,
            code_m - bias_m,
            phase_m,
            number,
            span_s,
            renewed,
            error,
            bias_sigma_m,
            lag_s,
            not_integer=not_integer,
            bias_group=bias_group(satellite[0], codes, phases),
        )

    def _centre(
        self, satellite: str, combination: Combination, product: Product, time_ns: int
    ) -> PhaseCentre | None:
        if product.at_centre_of_mass:
            return self._antennas.transmitter(satellite, combination, time_ns)
        if clock_datum(product.source) == "broadcast":  # its errors are fifty times the variations
            return NO_OFFSET
        return self._antennas.transmitter_pattern(satellite, combination, time_ns)

    def _adopt(self, arc: Arc, biases: PhaseBiases | None, combination: Combination) -> None:
        if breaks_arc(arc, biases, combination.bands):
            self.log.count("phase-bias-changed")
            self._arcs.restart(arc)
        arc.biases = biases or arc.biases

    def _with_wide_lanes(self, ranges: Ranges, arcs: dict[str, Arc]) -> Ranges:
        if all(link.not_integer for link in ranges.links):
            return ranges
        position_itrf_m = self.position_itrf_m
        if position_itrf_m is None and (fix := point_fix(ranges)):  # the batch has no orbit yet
            position_itrf_m = fix.position_itrf_m
        links = []
        for link, state in zip(ranges.links, ranges.transmitters.states, strict=True):
            if not link.not_integer and (biases := arcs[link.satellite].biases):
                sent_m, received_m = self._antennas.band_offsets_body_m(
                    link.satellite, link.combination, ranges.time_ns
                )
                offsets_m, sine = band_offsets_m(
                    sent_m * biases.needs_band_offsets,
                    received_m,
                    state[:3],
                    position_itrf_m,
                    ranges.transmitters.sun_itrf_m,
                )
                sigma_m = self._settings.filter.code_sigma_m * noise_factor(sine)
                mean = self._wide_lanes.take(
                    link.satellite, link.combination.bands, biases, offsets_m, sigma_m
                )
                link = link._replace(wide_lane=mean)
            links.append(link)
        return replace(ranges, links=links)


def _range_jump_m(before: _Used, now: _Used, receiver_itrf_m: Floats, sun_itrf_m: Floats) -> float:
    """New minus old modelled range, at the last time when the old product was used."""
    ranges_m = []
    for used in (before, now):
        state = used.product.state(before.time_ns)
        offset_itrf_m = used.centre.offset_body_m @ yaw_steering_axes(state[:3], sun_itrf_m)
        ranges_m.append(trace_signal(state, offset_itrf_m, receiver_itrf_m, 0.0)[0])
    return ranges_m[1] - ranges_m[0]
