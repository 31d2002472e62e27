"""Judges a run: errors against the reference orbit, integrity, and the figures that sum them up."""

from replay.assessment.reference import errors_rsw, reference_at
from replay.assessment.run_figures import AXES, SETTLING_NS, figures
from replay.assessment.series import (
    Series,
    batch_errors,
    filter_errors,
    filter_minus_batch,
    misleading,
    protection_levels,
)
from replay.assessment.text import axes_text, headline, length_text, percent_text, summary_lines

__all__ = [
    "AXES",
    "SETTLING_NS",
    "Series",
    "axes_text",
    "batch_errors",
    "errors_rsw",
    "figures",
    "filter_errors",
    "filter_minus_batch",
    "headline",
    "length_text",
    "misleading",
    "percent_text",
    "protection_levels",
    "reference_at",
    "summary_lines",
]
