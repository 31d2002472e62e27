"""The antenna's offset in the body frame, over all the arcs of a run."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.batch.back_end import BatchBackEnd
from navfilter.batch.fit import ArcFit
from navfilter.errors import InputError
from navfilter.settings import Settings
from navfilter.spacecraft import Spacecraft
from navfilter.stream.inputs import EndOfStream
from navfilter.stream.outputs import Notice, Output
from replay.calibration.held_orbit import REVOLUTION_S, ArcOffset, arc_offset
from replay.formats.sp3 import Sp3
from replay.scenario import Scenario
from replay.timeline import Timeline
from replay.tuning import one_blas_thread

_FEWEST_DEGREES = 2
_NEVER_S = 1e9
_SMALL_M = 0.1
"""A larger error of the offset disturbs the screening and the fixing, so they are done again."""
_LARGEST_M = 20.0
_MOST_PASSES = 3


@dataclass(frozen=True, eq=False)
class Calibration:
    assumed: Spacecraft
    position_body_m: Floats
    """The new `antenna.position_body_m`."""
    sigmas_body_m: Floats
    """From the scatter between revolutions. A constant error of the reference is not in them."""
    times_ns: Integers
    """The epochs that were used."""
    unreferenced: int
    """Epochs that the reference does not cover."""
    fixed: int
    """Phase arcs with integer ambiguities."""
    provenance: str
    warnings: list[Notice]

    @property
    def correction_body_m(self) -> Floats:
        return self.position_body_m - self.assumed.antenna.position_body_m


class _Calibrator(BatchBackEnd):
    """Screens and fixes each final arc as usual. The reference meets only the finished fit."""

    def __init__(self, settings: Settings, reference: Sp3) -> None:
        changes = {"mode": "reduced-dynamic", "slide_s": _NEVER_S, "protection_levels": "none"}
        super().__init__(settings.model_copy(update={"batch": settings.batch.model_copy(update=changes)}))
        self._reference = reference
        self.offsets: list[ArcOffset | None] = []

    def _pass_on(self, notices: list[Notice]) -> list[Output]:
        return list(notices)

    def _conclude(self, fit: ArcFit, final: bool) -> list[Output]:
        self.offsets.append(arc_offset(fit, self._reference, self._settings.spacecraft.yaw_deg))
        return super()._conclude(fit, final)


def calibrate(scenario: Scenario, timeline: Timeline) -> Calibration:
    briefing, assumed = timeline.briefing, scenario.spacecraft
    if briefing.reference is None:
        raise InputError("a calibration needs an orbit of the centre of mass; give one with --reference")
    position_m = np.array(assumed.antenna.position_body_m)
    for _ in range(_MOST_PASSES):
        antenna = assumed.antenna.model_copy(update={"position_body_m": tuple(position_m.tolist())})
        craft = assumed.model_copy(update={"antenna": antenna})
        calibrator = _Calibrator(
            scenario.settings.model_copy(update={"spacecraft": craft}), briefing.reference
        )
        with one_blas_thread():
            messages = chain(timeline.messages(scenario), [EndOfStream()])
            notices = [out for each in messages for out in calibrator.handle(each) if isinstance(out, Notice)]
        if not calibrator.offsets:
            raise InputError(f"{notices[-1].text}; check that the products cover the observations")
        arcs = [each for each in calibrator.offsets if each]
        step_m, sigmas_m = _combined(arcs)
        position_m += step_m
        if not _SMALL_M <= (size_m := float(np.linalg.norm(step_m))) <= _LARGEST_M:
            break
    if not size_m < max(_SMALL_M, min(float(np.linalg.norm(sigmas_m)), _LARGEST_M)):
        raise InputError(
            f"the observations stay {size_m:.3g} m from the reference, which no antenna offset explains; "
            "check that the reference is of this spacecraft, and its time scale"
        )
    return Calibration(
        assumed=assumed,
        position_body_m=position_m,
        sigmas_body_m=sigmas_m,
        times_ns=np.concatenate([arc.times_ns for arc in arcs]),
        unreferenced=sum(arc.unreferenced for arc in arcs),
        fixed=sum(arc.fixed for arc in arcs),
        provenance=briefing.provenance,
        warnings=[each for each in (*briefing.notices, *notices) if each.level == "warning"],
    )


def _combined(arcs: list[ArcOffset]) -> tuple[Floats, Floats]:
    """The mean offset in the body frame, and its sigmas."""
    revolutions = sum(len(arc.influences_body_m) for arc in arcs)
    if (degrees := revolutions - len(arcs)) < _FEWEST_DEGREES:
        raise InputError(
            "too few observations are covered by both the products and the reference; "
            f"give more than {_FEWEST_DEGREES * REVOLUTION_S / 3600:g} h, and better a day"
        )
    shares = np.array([len(arc.times_ns) for arc in arcs]) / sum(len(arc.times_ns) for arc in arcs)
    influences_m = np.vstack([share * arc.influences_body_m for share, arc in zip(shares, arcs, strict=True)])
    variances_m2 = (influences_m**2).sum(axis=0) * revolutions / degrees
    return shares @ np.array([arc.offset_body_m for arc in arcs]), np.sqrt(variances_m2)
