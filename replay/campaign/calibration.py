"""Runs at a PMI so high that violations can be counted, with errors that sit at their bounds.

The published level is judged on the whole chain. It is far from tight, since it adds the worst
biases and a separation. So its noise term K·σ is also judged alone, on many replicas of the same
steps, each with noise drawn from exactly the bounding covariances.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from navfilter._arrays import Floats
from navfilter.earth.rsw import rsw_axes, rsw_axes_itrf
from navfilter.earth.time import SECOND_NS
from navfilter.ekf.estimate import ORBIT
from navfilter.ekf.orbit_filter import OrbitFilter
from navfilter.integrity.bounds import PRESETS, bound_rows, receiver_variance_m2
from navfilter.integrity.companions import Companions, Observed, variances_m2
from navfilter.integrity.linear_model import Transition, Update
from navfilter.integrity.risk import allocate
from navfilter.navigator import Navigator
from navfilter.settings import Settings
from navfilter.stream.inputs import Input, Observations
from replay.assessment import reference_at
from replay.campaign.draws import draw_flight
from replay.campaign.trial import tally
from replay.faults.sky import Sky
from replay.faults.tracking import lengthened
from replay.formats.sp3 import Sp3
from replay.recorder.recording import Recording
from replay.scenario import load_scenario
from replay.simulate.axes import unit
from replay.simulate.randomness import generator
from replay.timeline import build_timeline
from replay.tuning import one_blas_thread

PMI = 1e-2
_BOUNDS = "madoca-average"
_REPLICAS = 400


def calibration_run(
    seed: int, number: int, duration_s: float, overrides: Mapping[str, Any], error_factor: float = 1.0
) -> dict[str, Any]:
    """With an `error_factor` above one, the bounds understate the errors."""
    random = generator(seed, "calibration", str(number))
    settings = draw_flight(random, duration_s) | {"integrity.bounds": _BOUNDS} | dict(overrides)
    # No alert limit, since an alert would excuse a violation.
    scenario = load_scenario(overrides=settings | {"integrity.pmi": PMI, "integrity.alert_limit_m": 1e9})
    timeline = build_timeline(scenario)
    assert timeline.briefing.reference is not None
    recording = Recording(scenario, timeline.briefing)
    navigator = _TappedNavigator(
        scenario.settings, replicas := _Replicas(scenario.settings, random, error_factor)
    )
    messages = list(timeline.messages(scenario))
    with one_blas_thread():
        for message in _at_the_bounds(messages, timeline.briefing.reference, random, error_factor):
            recording.add("filter", navigator.handle(message))
    rates = replicas.violations / max(replicas.epochs, 1)
    noise_term = {
        "epochs": replicas.epochs * _REPLICAS,
        "violations": int(replicas.violations.sum()),
        "variance": float(rates.var(ddof=1) * replicas.epochs**2 * _REPLICAS),
        "allotment": replicas.allotment,
    }
    return {**tally(recording.results(complete=True)), "noise_term": noise_term}


def _at_the_bounds(
    messages: list[Input], reference: Sp3, random: np.random.Generator, factor: float
) -> Iterator[Input]:
    """On top of the simulation's own errors. Every bias takes the sign that pushes along one axis."""
    sky, axis, (sigma_m, bias_m) = Sky(messages), random.integers(3), PRESETS[_BOUNDS]
    for message in messages:
        if isinstance(message, Observations) and message.satellites:
            before_m, receiver_m = reference_at(reference, message.time_ns + np.array([-SECOND_NS, 0]))
            names, rows = np.unique(message.satellites, return_inverse=True)
            states = [sky.state(name, message.time_ns) for name in names.tolist()]
            if np.isfinite(before_m).all():
                axes = rsw_axes_itrf(np.append(receiver_m, receiver_m - before_m))
                sights = unit(np.array(states)[:, :3] - receiver_m) @ axes.T
                signs = np.sign(sights[:, axis] - np.median(sights[:, axis]))
                shared_m = factor * (bias_m * signs + random.normal(0, sigma_m, len(names)))
                own_m = factor * random.normal(0, np.sqrt(receiver_variance_m2(np.arcsin(sights[:, 0]))))
                message = lengthened(message, shared_m[rows], (shared_m + own_m)[rows])
        yield message


class _Replicas:
    """The all-in-view companion beside a filter that is always right, so its separation is its error."""

    def __init__(self, settings: Settings, random: np.random.Generator, factor: float) -> None:
        allocation = allocate(settings.integrity.pmi, settings.integrity.fault_probability, satellites=1)
        self.allotment, self._k = allocation.no_fault_share * PMI, allocation.no_fault_factor
        self.epochs, self.violations = 0, np.zeros(_REPLICAS)
        self._settings, self._random, self._factor = settings, random, factor
        self._coast: Transition | None = None

    def follow(self, transition: Transition, update: Update | None, axes_gcrf: Floats) -> None:
        if not transition.matrix.shape[1]:  # a new life of the filter
            self._companion, self._unseen = Companions(1, _REPLICAS), np.zeros((0, _REPLICAS))
            self._coast = None
        self._unseen = transition.matrix @ self._unseen + self._noise(transition.noise)
        self._coast = transition if self._coast is None else self._coast.then(transition)
        if update is None:
            return
        rows, bounds = update.rows, bound_rows(update, self._settings)
        innovations_m = rows.design @ self._unseen + self._noise(bounds.covariance_m2)
        update = update._replace(rows=rows._replace(innovations_m=innovations_m), correction=self._unseen)
        observed = Observed(update, bounds, np.ones((1, len(rows.design)), bool))
        self._companion.advance(self._coast, observed, np.zeros(len(self._unseen)))
        self._coast, self._unseen = None, np.zeros_like(self._unseen)
        errors_m = axes_gcrf @ self._companion.separations[0, :3]
        terms_m = self._k * np.sqrt(variances_m2(self._companion.covariances, axes_gcrf))
        self.violations += (np.abs(errors_m) > terms_m.T).any(axis=0)
        self.epochs += 1

    def _noise(self, covariance: Floats) -> Floats:
        """Scaled to a unit diagonal first, since the variances span twenty orders of magnitude."""
        sigmas = np.sqrt(covariance.diagonal()) + 1e-30
        values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
        root = sigmas[:, None] * vectors * np.sqrt(np.maximum(values, 0))
        return self._factor * root @ self._random.standard_normal((len(sigmas), _REPLICAS))


class _TappedNavigator(Navigator):
    def __init__(self, settings: Settings, replicas: _Replicas) -> None:
        super().__init__(settings)
        self._replicas = replicas

    def _pass_on(self, orbit_filter: OrbitFilter, update: Update | None) -> None:
        if (transition := orbit_filter.estimate.pending) is not None:
            self._replicas.follow(transition, update, rsw_axes(orbit_filter.estimate.state[ORBIT]))
        super()._pass_on(orbit_filter, update)
