"""Named sets of `dynamics` settings. Keys that a set leaves out keep their defaults."""

from typing import Any

from navfilter.errors import InputError

_PRESETS: dict[str, dict[str, Any]] = {
    "full": {},
    "onboard": {"gravity_degree": 70, "ocean_tides": False, "pole_tide": False, "relativity": False},
}


def load_dynamics(name: str) -> dict[str, Any]:
    if name.lower() not in _PRESETS:
        raise InputError(
            f"dynamics {name}: no such preset; use one of {', '.join(_PRESETS)}, or give the keys one by one"
        )
    return dict(_PRESETS[name.lower()])
