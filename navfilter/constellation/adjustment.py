"""Gauss-Newton iteration from rough orbits, with rounds of ambiguity fixing.

Factorising costs ten times what integrating and modelling do. So a factor and its partials are kept for as
long as the steps shrink quickly: each step still comes from the residuals of the full model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.constellation.design import design, residuals
from navfilter.constellation.dilution import orbit_dilution
from navfilter.constellation.elimination import Factor
from navfilter.constellation.fixing import NO_FIXES, SAMPLES, Fixes, fix_more, fixable_arcs, held
from navfilter.constellation.orbits import OrbitModel, Orbits
from navfilter.constellation.problem import Problem
from navfilter.constellation.ranges import RangeModel, Ranges
from navfilter.constellation.rows import multiply
from navfilter.constellation.schedule import schedule
from navfilter.constellation.settings import AdjustmentSettings
from navfilter.constellation.unknowns import Unknowns
from navfilter.earth.frames import Earth
from navfilter.errors import InputError

Progress = Callable[[str, float], None]
"""Gets what is being done, and the share of it that is done."""

_SLOW = 0.2
"""A step above this share of the one before calls for new partials."""
_WORTH_A_ROUND = 0.05
"""The share of the fixable arcs that a further round must add."""
_ASTRAY_M = 1e6


class NoConvergence(InputError):
    """The observations or the first orbits are too poor."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Arrays are by epoch and satellite."""

    gnss_states_itrf: Floats
    gnss_clocks_m: Floats
    """NaN where no receiver tracked the satellite."""
    leo_states_itrf: Floats
    leo_clocks_m: Floats
    formal_errors_m: Floats
    """By GNSS satellite, as a 3D RMS."""
    dilutions: Floats
    receiver_counts: Integers
    fixes: Fixes
    steps_m: list[float]
    """By iteration, the furthest that it moved a satellite."""
    figures: dict[str, float]
    warnings: list[str]


def adjust(
    problem: Problem,
    settings: AdjustmentSettings,
    fixes: Fixes = NO_FIXES,
    progress: Progress = lambda text, share: None,
    reserve: Callable[[int], None] = lambda size_bytes: None,
) -> Estimate:
    """`fixes` may come from the ground network alone. `reserve` can refuse the memory of each factor."""
    progress("setting up", 0.0)
    adjustment = Adjustment(problem, settings, progress, reserve)
    errors = adjustment.converge(fixes)
    least = _WORTH_A_ROUND * len(fixable_arcs(problem))
    for _ in range(settings.fixing_rounds):
        progress("fixing ambiguities", 0.0)
        more = adjustment.fix_more(fixes, errors)
        if more.double_differences - fixes.double_differences <= least:
            break
        fixes, errors = more, adjustment.converge(more)
    return adjustment.estimate(fixes, errors)


class Adjustment:
    _factor: Factor | None
    _orbits: Orbits
    _ranges: Ranges
    _step: Floats

    def __init__(
        self,
        problem: Problem,
        settings: AdjustmentSettings,
        progress: Progress,
        reserve: Callable[[int], None],
    ) -> None:
        self._problem, self._settings, self._progress, self._reserve = problem, settings, progress, reserve
        earth, self.unknowns = Earth(), Unknowns(problem, settings)
        self._orbit_model = OrbitModel(problem, settings, self.unknowns, earth)
        self._range_model = RangeModel(problem, self.unknowns, earth)
        self._ambiguities = held(problem, self.unknowns, NO_FIXES)
        self.values = self.unknowns.first_values.copy()
        self._steps_m: list[float] = []
        self._figures: dict[str, float] = {"factorisations": 0}

    def converge(self, fixes: Fixes) -> Floats:
        """Returns draws of the solution's error, scaled up if the residuals exceed their sigmas."""
        unknowns, last_m = self.unknowns, math.inf
        self._ambiguities, self._factor = held(self._problem, unknowns, fixes), None
        for _ in range(self._settings.most_iterations):
            stage = f"iteration {len(self._steps_m) + 1}"
            self._progress(f"{stage}: orbits and ranges", 0.0)
            misfit = self.residuals(self.values)
            if not np.isfinite(misfit).all():
                raise self._failure("the orbits have left the sky")
            if self._factor is None:
                self._factor = self.factorise(stage)
            self._step = self._factor.solve(misfit, unknowns.weights * (unknowns.first_values - self.values))
            self.values += self._step
            shifts_m = np.hstack([each.change(self._step) for each in self._orbits[:2]])[..., :3]
            moved_m = float(np.linalg.norm(shifts_m, axis=2).max())
            self._steps_m.append(moved_m)
            if moved_m <= self._settings.tolerance_m:
                self._note_fit(misfit - multiply(self._factor.rows, self._step), self._factor.rows.weights)
                return self._factor.draw_errors(SAMPLES) * max(self._figures["unit_weight_sigma"], 1.0)
            if not moved_m < _ASTRAY_M:
                raise self._failure(f"a step moved a satellite by {moved_m:.3g} m")
            if moved_m > _SLOW * last_m:
                self._factor, moved_m = None, math.inf
            last_m = moved_m
        raise self._failure(
            f"step {len(self._steps_m)} still moved a satellite by {self._steps_m[-1]:.3g} m",
            "raise adjustment.most_iterations, ",
        )

    def residuals(self, values: Floats) -> Floats:
        """Of the full model. `factorise` linearises it where this was last called."""
        self._orbits = self._orbit_model.orbits(values)
        self._ranges = self._range_model.ranges(values, self._orbits)
        return residuals(self._problem, self.unknowns, self._ambiguities, values, self._orbits, self._ranges)

    def factorise(self, stage: str) -> Factor:
        model = self._orbits, self._ranges, self._range_model.itrf_from_gcrf
        rows = design(self._problem, self._settings, self.unknowns, self._ambiguities, *model)
        plan = schedule(rows, len(self.values))
        self._reserve(plan.size_bytes)
        is_used = plan.slots >= 0
        is_used[rows.private[rows.private >= 0]] = True
        self._figures["factorisations"] += 1
        self._figures.update(
            unknowns=int(is_used.sum()),
            widest_front=max(plan.width, self._figures.get("widest_front", 0)),
            largest_factor_bytes=max(plan.size_bytes, self._figures.get("largest_factor_bytes", 0)),
        )
        text = f"{stage}: eliminating {is_used.sum():,} unknowns"
        try:
            return Factor(rows, self.unknowns.weights, plan, lambda share: self._progress(text, share))
        except np.linalg.LinAlgError:
            raise self._failure(
                "its normal equations are singular", "make the sigmas less unequal, "
            ) from None

    def fix_more(self, fixes: Fixes, errors: Floats) -> Fixes:
        return fix_more(self._problem, fixes, self._ambiguities, self.values, errors, self._ranges.sines)

    def estimate(self, fixes: Fixes, errors: Floats) -> Estimate:
        problem, unknowns, links, gnss = self._problem, self.unknowns, self._problem.links, self._orbits.gnss
        shape = len(problem.times_ns), len(problem.satellites)
        dilutions, counts = orbit_dilution(
            links.epochs, links.satellites, self._ranges.directions_itrf, shape
        )
        gnss_itrf, leo_itrf = (
            self._range_model.to_itrf(each.states_gcrf + each.change(self._step)) for each in self._orbits[:2]
        )
        spread = np.einsum("esij,esik->sjk", gnss.partials[:, :, :3], gnss.partials[:, :, :3]) / shape[0]
        draws = errors[unknowns.orbits]
        clocks_m = np.full(unknowns.receiver_clocks.shape, np.nan)
        observed = links.epochs, links.receivers
        clocks_m[observed] = self.values[unknowns.receiver_clocks[observed]]
        return Estimate(
            gnss_states_itrf=gnss_itrf,
            gnss_clocks_m=np.where(counts > 0, self.values[unknowns.satellite_clocks], np.nan),
            leo_states_itrf=leo_itrf,
            leo_clocks_m=clocks_m[:, problem.station_count :],
            formal_errors_m=np.sqrt((draws * (spread @ draws)).sum(axis=1).mean(axis=1)),
            dilutions=dilutions,
            receiver_counts=counts,
            fixes=fixes,
            steps_m=self._steps_m,
            figures={"observations": 2 * len(links.epochs), "fixable_arcs": len(fixable_arcs(problem))}
            | self._figures,
            warnings=self._orbit_model.take_warnings(),
        )

    def _note_fit(self, left: Floats, weights: Floats) -> None:
        ground, count = self._problem.station_link_count, len(self._problem.links.epochs)
        squares = weights * left**2
        redundancy = max(np.count_nonzero(weights) - self._figures["unknowns"], 1)
        self._figures["unit_weight_sigma"] = math.sqrt(squares.sum() / redundancy)
        for name, part in (("station", left[:ground]), ("leo", left[ground:count])):
            if len(part):
                code_m, phase_m = np.sqrt((part**2).mean(axis=0)).tolist()
                self._figures.update({f"{name}_code_rms_m": code_m, f"{name}_phase_rms_m": phase_m})

    def _failure(self, cause: str, advice: str = "") -> NoConvergence:
        return NoConvergence(
            f"the adjustment does not converge: {cause}; {advice}add receivers, lengthen the arc, "
            "or start from better orbits"
        )
