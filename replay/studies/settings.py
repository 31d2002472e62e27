"""What a study file holds."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from navfilter.spacecraft import Section
from replay.constellation.orbit_types import NAMES, ORBIT_TYPES

ESTIMATORS = ("filter", "batch")
MEASURES = (
    *("rms_m", "rms_r_m", "rms_s_m", "rms_w_m", "p95_m", "velocity_s_m_s"),
    *("pl_r_m", "pl_s_m", "pl_w_m", "availability", "longest_alert_s", "misleading_epochs", "coverage"),
)
"""Of each estimator. r, s and w are radial, along-track and cross-track."""
FIGURES = (
    *("average_w", "wh_per_day", "on_share", "power_ons"),
    *(f"{estimator}_{measure}" for estimator in ESTIMATORS for measure in MEASURES),
)
SCHEME_FIGURES = (
    *(f"{kind}_rms_m" for kind in NAMES),
    *(f"{kind}_{measure}" for measure in ("ground_rms_m", "gain", "odop") for kind in ORBIT_TYPES),
    *("unknowns", "fixed_double_differences", "wrong_double_differences", "cpu_s"),
)
"""Of a study of constellations."""
_Limit = Annotated[float, Field(ge=0)] | None
_Share = Annotated[float, Field(ge=0, le=1)]


class Requirement(Section):
    """Shares are the least allowed, and the others the most."""

    estimator: Literal["filter", "batch"] = "filter"
    rms_m: _Limit = None
    p95_m: _Limit = None
    velocity_s_m_s: _Limit = None
    availability: _Share | None = None
    longest_alert_s: _Limit = None
    average_w: _Limit = None
    misleading_epochs: Annotated[int, Field(ge=0)] = 0
    coverage: _Share = 0.99
    """An accuracy that was measured on a few epochs meets nothing."""


class Published(Section):
    figures: ClassVar[tuple[str, ...]] = FIGURES
    where: dict[str, Any] = Field(default_factory=dict)
    """By axis, the value of the cases that this stands beside."""
    values: dict[str, float] = Field(default_factory=dict)
    below: dict[str, float] = Field(default_factory=dict)
    above: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_figures(self) -> Self:
        if unknown := [name for name in (*self.values, *self.below, *self.above) if name not in self.figures]:
            raise ValueError(f"there is no figure {unknown[0]}; use a column of study.csv")
        return self


class PublishedScheme(Published):
    figures = SCHEME_FIGURES


class _Grid(Section):
    version: Literal[1] = 1
    title: str = ""
    scenario: str | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    citation: str = ""
    note: str = ""


class SchemeFile(_Grid):
    """Its cases are scenarios of `navfilter constellation`."""

    kind: Literal["constellation"]
    published: tuple[PublishedScheme, ...] = ()


class StudyFile(_Grid):
    settling_s: Annotated[float, Field(ge=0, le=1e9)] = 3600.0
    """Accuracy and availability leave out this much of each run's start."""
    requirement: Requirement | None = None
    published: tuple[Published, ...] = ()
