"""What the receiver does to the stream: it is switched off, and time passes while it is silent."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np

from navfilter.earth.time import to_ns
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.settings import Settings
from navfilter.stream.inputs import LOCK_LOST, CorrectionFrame, Input, IonosphereCoefficients, Observations
from navfilter.stream.outputs import Solution
from replay.duty.schedule import CLOCK_OFFSET_NS, EVER_NS, Schedule
from replay.duty.settings import DutySettings
from replay.tuning import one_blas_thread


def empty_epoch(time_ns: int) -> Observations:
    return Observations(time_ns, (), (), np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int64))


def duty_cycled(messages: Iterable[Input], schedule: Schedule, duty: DutySettings) -> Iterator[Input]:
    """What a receiver gets that hears nothing while it is off or acquiring.

    Correction frames of that time are lost. Navigation data is sent again and again, so the latest
    of it arrives late. What does not come through the receiver passes.
    """
    acquisition_ns = to_ns(duty.acquisition_s)
    reading_ns = acquisition_ns + to_ns(duty.ephemeris_s)
    missed: dict[tuple[str, ...], Ephemeris | IonosphereCoefficients] = {}
    locked: set[tuple[str, str]] = set()
    locked_since_ns = -EVER_NS
    for message in messages:
        if not isinstance(message, Observations | CorrectionFrame | Ephemeris | IonosphereCoefficients):
            yield message
            continue
        time_ns = message.time_ns if isinstance(message, Observations) else message.reception_ns
        since_ns = schedule.on_since_ns(time_ns + CLOCK_OFFSET_NS)
        on_for_ns = -1 if since_ns is None else time_ns + CLOCK_OFFSET_NS - since_ns
        if missed and on_for_ns >= reading_ns:
            received_ns = min(time_ns, time_ns + CLOCK_OFFSET_NS - on_for_ns + reading_ns)
            yield from (dataclasses.replace(each, reception_ns=received_ns) for each in missed.values())
            missed.clear()
        if isinstance(message, Ephemeris | IonosphereCoefficients) and on_for_ns < reading_ns:
            key = (message.satellite, message.kind) if isinstance(message, Ephemeris) else (message.model,)
            missed[key] = message
        elif since_ns is None or on_for_ns < acquisition_ns:
            if isinstance(message, Observations):
                yield empty_epoch(time_ns)
        elif isinstance(message, Observations) and since_ns > -EVER_NS:
            if since_ns != locked_since_ns:
                locked, locked_since_ns = set(), since_ns
            tracks = list(zip(message.satellites, message.signals, strict=True))
            is_new = np.array([track not in locked for track in tracks], dtype=bool)
            locked.update(tracks)
            yield dataclasses.replace(message, flags=message.flags | LOCK_LOST * is_new)
        else:
            yield message


def with_own_navigator(messages: Iterable[Input], schedule: Schedule, settings: Settings) -> Iterator[Input]:
    """Closes a schedule's loop where the filter is out of reach: a copy of it gives the same solutions."""
    from navfilter.navigator import Navigator

    navigator = Navigator(settings)
    with one_blas_thread():
        for message in messages:
            yield message
            for output in navigator.handle(message):
                if isinstance(output, Solution):
                    schedule.follow(output)


def with_gaps_filled(messages: Iterable[Input], interval_ns: int) -> Iterator[Input]:
    """Adds an empty epoch at each multiple of the interval inside a gap, so that the filter coasts."""
    margin_ns = interval_ns // 4  # a real epoch this near a multiple may stand for it
    previous_ns = None
    held: list[Input] = []
    for message in messages:
        if not isinstance(message, Observations):
            held.append(message)
            continue
        if previous_ns is not None and message.time_ns - previous_ns > interval_ns + margin_ns:
            first_ns = ((previous_ns + margin_ns) // interval_ns + 1) * interval_ns
            yield from map(empty_epoch, range(first_ns, message.time_ns - margin_ns, interval_ns))
        yield from held
        held.clear()
        yield message
        previous_ns = message.time_ns
    yield from held
