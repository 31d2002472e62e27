"""Gathers a scenario's messages, checks that a run can work, and puts them in order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from navfilter.earth.time import to_ns
from navfilter.errors import InputError
from navfilter.stream.inputs import CorrectionFrame, EndOfStream, Input, Observations, PreciseOrbits
from navfilter.stream.outputs import Notice
from replay.duty.schedule import Schedule
from replay.formats import InputFile
from replay.formats.rinex_header import SIMULATION_MARK
from replay.formats.sp3 import EMULATED_MARK, PHASE_CENTRE_MARK
from replay.scenario import Scenario
from replay.shipped import shipped
from replay.simulate import Simulation
from replay.timeline.briefing import Briefing
from replay.timeline.coverage import (
    SERVICES,
    check_emulation,
    check_observations,
    check_products,
    check_reference,
)
from replay.timeline.files import read_files
from replay.timeline.merge import merge
from replay.timeline.order import in_release_order
from replay.timeline.pacing import Timed, impaired, tell_impairments, timed, within_span
from replay.timeline.receiver import duty_cycled, with_gaps_filled, with_own_navigator
from replay.timeline.spacecraft import check_site, check_spacecraft

_MODEL_KINDS = ("gravity", "earth-orientation")


@dataclass(frozen=True, eq=False)
class Timeline:
    sent: Sequence[Input]
    """Everything in the order of its release, as if the receiver were always on."""
    briefing: Briefing
    is_recording: bool = False
    """Then it is replayed as it was, with its gaps."""

    def schedule(self, scenario: Scenario) -> Schedule:
        return Schedule(scenario, self.briefing.start_ns, self.briefing.end_ns)

    def messages(self, scenario: Scenario, schedule: Schedule | None = None) -> Iterator[Input]:
        """What the estimators get, without the end mark.

        A caller that brings the schedule gives it each solution before it takes the next message.
        """
        if not scenario.replay.impairs:
            return self.leaving(scenario, schedule)
        return (message for _, message in self.timed(scenario) if isinstance(message, Input))

    def timed(self, scenario: Scenario) -> Iterator[Timed]:
        """The same, each with the time of its arrival."""
        stream = timed(self.leaving(scenario))
        return impaired(stream, scenario.replay) if scenario.replay.impairs else stream

    def leaving(self, scenario: Scenario, followed: Schedule | None = None) -> Iterator[Input]:
        """What leaves the receiver. Each stage maps a stream to a stream."""
        schedule, stream = followed or self.schedule(scenario), iter(self.sent)
        if not self.is_recording:
            stream = with_gaps_filled(stream, to_ns(scenario.filter.interval_s))
        stream = duty_cycled(stream, schedule, scenario.duty)
        if followed is None and schedule.is_closed_loop:
            return with_own_navigator(stream, schedule, scenario.settings)
        return stream


def build_timeline(scenario: Scenario, simulation: Simulation | None = None) -> Timeline:
    """Read, or simulate unless the scenario's simulation is given. Raises InputError for unusable inputs."""
    if scenario.cases:
        raise InputError("the scenario has cases; run it with `navfilter run` or `replay.run_cases`")
    briefing = Briefing()
    messages = (
        _recorded(scenario, briefing)
        if scenario.simulation is None
        else _simulated(scenario, briefing, simulation)
    )
    times_ns = sorted(message.time_ns for message in messages if isinstance(message, Observations))
    briefing.start_ns, briefing.end_ns = times_ns[0], times_ns[-1]
    if any(file["kind"] == "recording" for file in briefing.inputs):
        return _paced(messages, scenario, briefing, is_recording=True)
    if scenario.faults or scenario.manoeuvres:
        messages = _injected(messages, scenario, briefing)
    if scenario.emulation.service:
        messages = _emulated(messages, scenario, briefing)
    elif scenario.corrections.source in ("auto", "precise") and any(
        isinstance(m, PreciseOrbits) for m in messages
    ):
        briefing.inform(
            "products-sent-ahead",
            "precise orbits and clocks are sent ahead, which a spacecraft would not get",
        )
    return _paced(in_release_order(messages), scenario, briefing)


def _paced(sent: list[Input], scenario: Scenario, briefing: Briefing, is_recording: bool = False) -> Timeline:
    if scenario.replay.start or scenario.replay.end:
        sent = within_span(sent, scenario.replay, briefing)
    timeline = Timeline(sent, briefing, is_recording)
    if scenario.replay.impairs:
        tell_impairments(timeline.leaving(scenario), scenario.replay, briefing)
    return timeline


def _from_recordings(files: Sequence[InputFile], scenario: Scenario, briefing: Briefing) -> list[Input]:
    if other := next((file for file in files if file.kind != "recording"), None):
        raise InputError(
            f"{other.path}: a recording is replayed as it was, so no file can join it; leave it out"
        )
    if scenario.faults or scenario.manoeuvres or scenario.emulation.service:
        raise InputError("a recording is replayed as it was; leave out faults, manoeuvres and emulation")
    messages = [message for file in files for message in file.messages]
    times_ns = sorted(message.time_ns for message in messages if isinstance(message, Observations))
    if not times_ns:
        raise InputError(f"{files[0].path}: the recording holds no observations; record for longer")
    if scenario.reference is not None:
        check_reference(scenario.reference, np.array(times_ns), briefing)
    briefing.provenance = "a recorded stream"
    if any(isinstance(message, CorrectionFrame) and message.emulated for message in messages):
        briefing.provenance += " with emulated corrections"
    return messages


def _injected(messages: list[Input], scenario: Scenario, briefing: Briefing) -> list[Input]:
    from replay.faults.inject import inject
    from replay.fixing import with_slips

    ordered = sorted(messages, key=lambda m: m.time_ns if isinstance(m, Observations) else 0)
    messages, briefing.reference, briefing.injections = inject(ordered, scenario, briefing.reference)
    if briefing.integers is not None:
        briefing.integers = with_slips(briefing.integers, scenario.faults, briefing.injections)
    briefing.notices += [Notice(each.start_ns, "info", "injected", each.text) for each in briefing.injections]
    briefing.provenance += " (faults injected)" if scenario.faults else " (manoeuvres injected)"
    return messages


def _emulated(messages: list[Input], scenario: Scenario, briefing: Briefing) -> list[Input]:
    from replay.emulation.emulate import emulate

    emulation = emulate(messages, scenario, briefing.reference)
    briefing.notices += emulation.notices
    briefing.provenance += f" with emulated {' + '.join(scenario.emulation.service)} corrections"
    return emulation.messages


def _recorded(scenario: Scenario, briefing: Briefing) -> list[Input]:
    if not scenario.files:
        raise InputError(
            "there is nothing to run; give observation and product files, or a scenario: "
            + ", ".join(shipped("scenario"))
        )
    is_ground = scenario.platform == "ground"
    briefing.provenance = "ground data" if is_ground else "flight data"
    files = read_files(scenario.files, briefing, reference=scenario.reference, satellite=scenario.satellite)
    if any(file.kind == "recording" for file in files):
        return _from_recordings(files, scenario, briefing)
    if not is_ground and any(file.kind == "receiver" for file in files):
        briefing.provenance = "a receiver's log"  # which may as well be of a signal generator
    _heed_export_marks(files, briefing)
    times_ns = check_observations(files)
    if scenario.emulation.service:
        check_emulation(files, times_ns, scenario.emulation.service, briefing)
    else:
        check_products(files, times_ns, scenario.corrections.source, briefing)
    if scenario.reference is not None:
        check_reference(scenario.reference, times_ns, briefing)
    if is_ground:
        check_site(scenario.spacecraft, briefing)
    else:
        check_spacecraft(scenario.spacecraft, files, times_ns, briefing)
    return merge(files, briefing)


def _heed_export_marks(files: Sequence[InputFile], briefing: Briefing) -> None:
    if any(file.kind == "observations" and SIMULATION_MARK in file.head for file in files):
        briefing.provenance = "simulated observations"
    recorded = briefing.provenance
    for file in files:
        head = file.head if file.kind == "orbits" else ""
        if PHASE_CENTRE_MARK in head:
            raise InputError(
                f"{file.path}: these are antenna phase centres, not centres of mass; "
                "export the product again with an ANTEX file"
            )
        if EMULATED_MARK in head:
            briefing.provenance = f"{recorded} with products from emulated corrections"


def _simulated(scenario: Scenario, briefing: Briefing, simulation: Simulation | None) -> list[Input]:
    from replay.simulate import simulate

    assert scenario.simulation is not None
    if scenario.reference is not None:
        raise InputError(f"{scenario.reference}: a simulation has its own truth; leave the reference out")
    if (source := scenario.corrections.source) in SERVICES and not scenario.emulation.service:
        service = "waas" if source == "sbas" else source
        raise InputError(
            f"corrections.source is {source}, which a simulation has only if it is emulated; "
            f"set emulation.service={service}"
        )
    simulation = simulation or simulate(scenario.simulation, scenario.spacecraft)
    files = read_files(scenario.files, briefing, int(simulation.truth.times_ns[0]))
    for file in files:
        if file.kind not in _MODEL_KINDS:
            raise InputError(
                f"{file.path}: a simulation makes its own {file.kind}; leave out the file or the simulation"
            )
    briefing.provenance, briefing.reference = "simulation", simulation.truth
    briefing.integers = simulation.integers
    briefing.inform("simulation", simulation.description)
    return [*merge(files, briefing), *(m for m in simulation.messages if not isinstance(m, EndOfStream))]
