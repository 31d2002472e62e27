"""The settings of the integrated adjustment. The defaults follow Li et al. (2019), Table 3."""

from typing import Annotated

from pydantic import Field

from navfilter.spacecraft import Section

_Sigma = Annotated[float, Field(ge=1e-4, le=100)]
_Span = Annotated[float, Field(ge=900, le=604_800)]


class AdjustmentSettings(Section):
    station_code_sigma_m: _Sigma = 0.3
    """This and the next three are of one frequency; a station's are at the zenith."""
    station_phase_sigma_m: _Sigma = 0.002
    leo_code_sigma_m: _Sigma = 1.0
    leo_phase_sigma_m: _Sigma = 0.005
    station_position_sigma_m: _Sigma = 0.003
    """Holds each coordinate to its given value."""
    zenith_delay_interval_s: _Span = 7200.0
    drag_interval_s: _Span = 21_600.0
    """Each revolution takes the drag coefficient of the interval in which its middle lies."""
    empirical_sigma_m_s2: Annotated[float, Field(ge=1e-12, le=1e-5)] = 5e-9
    """Of the once-per-revolution terms in low orbit."""
    gravity_degree: Annotated[int, Field(ge=2, le=120)] = 120
    """In low orbit."""
    fixing_rounds: Annotated[int, Field(ge=0, le=10)] = 3
    """At most so often, ambiguities are fixed and the adjustment is repeated. 0 leaves all float."""
    tolerance_m: Annotated[float, Field(ge=1e-5, le=0.1)] = 0.005
    """It has converged when a step moves no satellite further than this."""
    most_iterations: Annotated[int, Field(ge=1, le=100)] = 12
    """In each round."""
