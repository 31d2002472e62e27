"""Carries the observations' states from one update to the next. After the clock come, by satellite:

- "code": multipath and whatever else stays on the code for minutes.
- "ambiguity": the phase's float ambiguity, for one arc.
- "range": the product's error, a Markov process that code and phase share.

Each constellation but GPS has a "system" state: the receiver's bias against GPS.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from navfilter._arrays import Booleans, Floats, Integers
from navfilter._kernel import kernel
from navfilter.earth.time import SECOND_NS
from navfilter.ekf.estimate import CLOCK
from navfilter.frontend.link import LinkTable
from navfilter.integrity.bounds import PROCESS_FACTOR, RECEIVER_FACTOR

FREE_SIGMA_M = 100.0
"""The prior of a clock or an ambiguity: it says nothing, and still leaves digits for the phase."""
ABSENT = -1
_SYSTEM_WALK_M2_S = 0.0002**2
_CODE_CORRELATION_S = 600.0
_MULTIPATH_SHARE = 0.25
"""The variance of the slow multipath, over that of the code's noise."""
_LEAST_VARIANCE_M2 = 1e-8
_MEMORY_NS = 120 * SECOND_NS

TRACK = np.dtype(
    [
        *[(kind, np.int64) for kind in ("code", "ambiguity", "range", "system")],  # places in the state
        ("is_constellation", np.int64),
        ("constellation", np.int64),  # the number of the track that holds this satellite's system state
        ("is_known", np.int64),  # if not, all that follows is void
        ("time_ns", np.int64),
        ("strikes", np.int64),  # phases rejected in a row
        ("arc", np.float64),
        ("wind_up_m", np.float64),  # it also tells one combination of signals from another
        ("wind_up_cycles", np.float64),
        ("range_variance_m2", np.float64),
        ("code_variance_m2", np.float64),
        ("ionosphere", np.float64),
    ]
)
"""What is remembered of a satellite or a constellation."""
Tracks = NDArray[Any]


@kernel
def step_links(
    tracks: Tracks,
    numbers: Integers,
    links: LinkTable,
    codes_m2: Floats,
    code_biases_m: Floats,
    drifts_m2_s: Floats,
    time_ns: int,
    new_datum: bool,
    free_m: float,
    old_count: int,
) -> tuple[Floats, Floats, Floats, Booleans]:
    """The transition, its noise, the noise's overbound, and which ambiguities are new. Updates the tracks."""
    most = old_count + 4 * len(links) + 1
    # For each new state: the old one that it goes on from, the factor on that, and its noise and overbound.
    steps = np.zeros((most, 4))
    is_present, fresh = np.zeros(len(tracks), np.bool_), np.zeros(len(links), np.bool_)
    longest_s = 0.0
    for i in range(len(links)):
        is_present[numbers[i]], longest_s = True, max(longest_s, links[i].span_s)
        if tracks[numbers[i]].constellation != ABSENT:
            is_present[tracks[numbers[i]].constellation] = True

    count = _carry(steps, CLOCK, ABSENT, 0.0, free_m**2) + 1  # white: no oscillator is assumed
    for number in range(len(tracks)):
        track = tracks[number]
        if track.is_constellation:
            if is_present[number] or track.system != ABSENT:
                goes_on = track.system != ABSENT and not new_datum
                variance_m2 = _SYSTEM_WALK_M2_S * longest_s if goes_on else FREE_SIGMA_M**2
                track.system, count = _carry(steps, count, track.system, 1.0, variance_m2), count + 1
        elif not is_present[number]:
            count = _hold(steps, count, track, time_ns - track.time_ns <= _MEMORY_NS and not new_datum)

    renewals = np.zeros((len(links), 2), np.int64)
    for i in range(len(links)):
        link, track = links[i], tracks[numbers[i]]
        if not track.is_known or track.wind_up_m != link.wind_up_m:
            track.is_known, track.time_ns, track.wind_up_m, track.strikes = True, time_ns, link.wind_up_m, 0
            track.arc = track.wind_up_cycles = track.range_variance_m2 = track.code_variance_m2 = 0.0
        span_s, track.time_ns = (time_ns - track.time_ns) / SECOND_NS, time_ns
        bias_m2, old_range = code_biases_m[i] ** 2, track.range
        _step_code(steps, count, link, track, bias_m2, _MULTIPATH_SHARE * (codes_m2[i] - bias_m2), span_s)
        fresh[i] = _step_ambiguity(steps, count + 1, link, track, drifts_m2_s[i] * span_s, free_m)
        count = _step_range(steps, count + 1 + (track.ambiguity != ABSENT), link, track)
        if link.renewed and track.arc and not fresh[i]:
            renewals[i, 0], renewals[i, 1] = True, old_range

    matrix, noise, overbound = (
        np.zeros((count, old_count)),
        np.zeros((count, count)),
        np.zeros((count, count)),
    )
    for place in range(CLOCK):
        matrix[place, place] = 1.0
    for place in range(CLOCK, count):
        if steps[place, 0] != ABSENT:
            matrix[place, int(steps[place, 0])] = steps[place, 1]
        noise[place, place], overbound[place, place] = steps[place, 2], steps[place, 3]
    for i in range(len(links)):
        if renewals[i, 0]:
            _renew(matrix, noise, overbound, links[i], tracks[numbers[i]], renewals[i, 1])
    return matrix, noise, overbound, fresh


@kernel
def _carry(steps: Floats, place: int, old_place: int, factor: float, variance_m2: float) -> int:
    steps[place, 0], steps[place, 1], steps[place, 2] = old_place, factor, variance_m2
    steps[place, 3] = PROCESS_FACTOR**2 * variance_m2
    return place


@kernel
def _hold(steps: Floats, count: int, track: Any, is_recent: bool) -> int:
    """A satellite that is missing keeps its states for a while. Returns the new count of states."""
    if not (track.is_known and is_recent):
        track.is_known, track.code, track.ambiguity, track.range = False, ABSENT, ABSENT, ABSENT
    if track.code != ABSENT:
        track.code, count = _carry(steps, count, track.code, 1.0, 0.0), count + 1
    if track.ambiguity != ABSENT:
        track.ambiguity, count = _carry(steps, count, track.ambiguity, 1.0, 0.0), count + 1
    if track.range != ABSENT:
        track.range, count = _carry(steps, count, track.range, 1.0, 0.0), count + 1
    return count


@kernel
def _step_code(
    steps: Floats, place: int, link: Any, track: Any, bias_m2: float, multipath_m2: float, span_s: float
) -> None:
    """A unit Markov process, scaled by a sigma that follows the elevation."""
    variance_m2, persistence, factor = bias_m2 + multipath_m2, 0.0, 0.0
    if track.code_variance_m2 and link.ionosphere == track.ionosphere:  # another model has another error
        persistence = math.exp(-span_s / _CODE_CORRELATION_S)
        factor = persistence * math.sqrt(variance_m2 / track.code_variance_m2)
    renewal = 1 - persistence**2
    track.code = _carry(steps, place, track.code, factor, renewal * variance_m2)
    steps[place, 3] = renewal * (PROCESS_FACTOR**2 * bias_m2 + RECEIVER_FACTOR**2 * multipath_m2)
    track.code_variance_m2, track.ionosphere = variance_m2, link.ionosphere


@kernel
def _step_ambiguity(steps: Floats, place: int, link: Any, track: Any, drift_m2: float, free_m: float) -> bool:
    """Whether a new one begins."""
    if link.arc and link.arc != track.arc:
        track.ambiguity, track.arc, track.strikes = (
            _carry(steps, place, track.ambiguity, 0.0, free_m**2),
            link.arc,
            0,
        )
        return True
    if link.renewed and not link.arc:  # there was no phase to shift
        track.arc = 0.0
    track.ambiguity = _carry(steps, place, track.ambiguity, 1.0, drift_m2) if track.arc else ABSENT
    return False


@kernel
def _step_range(steps: Floats, place: int, link: Any, track: Any) -> int:
    """Returns the new count of states."""
    variance_m2, before_m2 = link.variance_m2, track.range_variance_m2
    if not variance_m2 > _LEAST_VARIANCE_M2:
        track.range, track.range_variance_m2 = ABSENT, 0.0
        return place
    factor = link.persistence if before_m2 and not link.renewed else 0.0
    noise_m2 = max(variance_m2 - factor**2 * before_m2, variance_m2 * (1 - factor) ** 2)
    track.range, track.range_variance_m2 = _carry(steps, place, track.range, factor, noise_m2), variance_m2
    return place + 1


@kernel
def _renew(matrix: Floats, noise: Floats, overbound: Floats, link: Any, track: Any, old_range: int) -> None:
    """The shifted phase still holds the old product's error, so N ← N + old error - new error."""
    ambiguity, own = track.ambiguity, track.range
    if old_range != ABSENT:
        matrix[ambiguity, old_range] = 1.0
    noise[ambiguity, ambiguity] += link.variance_m2
    overbound[ambiguity, ambiguity] += PROCESS_FACTOR**2 * link.variance_m2
    if own != ABSENT:
        noise[ambiguity, own] = noise[own, ambiguity] = -link.persistence * link.variance_m2
        overbound[ambiguity, own] = overbound[own, ambiguity] = PROCESS_FACTOR**2 * noise[own, ambiguity]
