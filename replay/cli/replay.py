"""`navfilter replay`."""

from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from replay.cli import options
from replay.cli.terminal import say, stopping_at_once

if TYPE_CHECKING:
    from collections.abc import Iterable

    from replay.receivers.outlet import WatchfulPublisher
    from replay.scenario import Scenario
    from replay.timeline.pacing import Timed

WaitFor = Annotated[
    list[str] | None,
    typer.Option(
        "--wait-for",
        metavar="ROLE",
        help="filter, batch, watch or recorder. Repeatable.  [default: the filter and the batch]",
    ),
]


class _Programme(NamedTuple):
    timed: "Iterable[Timed]"
    audience: list[str]
    checksums: list[str]


def replay(
    inputs: options.Inputs = None,
    spacecraft: options.SpacecraftName = None,
    assignments: options.Assignments = None,
    publish: options.Publish = options.REPLAY_PORT,
    wait_for: WaitFor = None,
    live: Annotated[bool, typer.Option("--live", help="Act as a receiver: wait for nobody.")] = False,
    patience: options.Patience = None,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Publish files, a recording or a simulation as a stream. For real time, --set replay.speed=1."""
    with stopping_at_once():
        from navfilter.errors import InputError
        from navfilter.stream.publisher import Publisher
        from replay.processes.nodes import replay_node, run_name
        from replay.receivers.outlet import WatchfulPublisher

        security = options.security_for(keys, insecure, publish)
        patience_s = options.patience_s(patience, live)
        scenario, _ = options.scenario_from(inputs, spacecraft, assignments)
        if live and (wait_for or not scenario.replay.speed):
            raise InputError("--live needs a speed, such as --set replay.speed=1, and no --wait-for")
        roles = options.roles_from(wait_for)
        timed, audience, checksums = _results(scenario) or _inputs(scenario)
        if live:
            with WatchfulPublisher("replay", publish, security) as watchful:
                say(f"replaying on {watchful.endpoint}")
                _play_live(timed, watchful, scenario.replay.speed)
            return
        audience = roles or audience
        pacer = "filter" if "filter" in audience else None
        with Publisher(
            "replay", publish, wait_for=audience, paced_by=pacer, patience_s=patience_s, security=security
        ) as publisher:
            causes = scenario.model_dump_json(exclude={"files": True, "reference": True, "replay": {"speed"}})
            publisher.run = run_name(causes, checksums)
            hint = " (unless --set batch.enabled=false)" if not roles and "batch" in audience else ""
            say(f"replay on {publisher.endpoint}: waiting for the {' and the '.join(audience)}{hint}")
            publisher.wait_for_subscribers()
            say("replaying")
            replay_node(timed, publisher, scenario.replay.speed)


def _inputs(scenario: "Scenario") -> _Programme:
    from replay.cli.events import event_line
    from replay.timeline import build_timeline

    timeline = build_timeline(scenario)
    for notice in timeline.briefing.notices:
        say(str(event_line(notice)))
    checksums = [file["sha256"] for file in timeline.briefing.inputs if file["kind"] != "reference"]
    if scenario.simulation is not None:
        from navfilter.checkpoint.snapshot import fingerprint

        checksums.append(fingerprint())  # its truth comes from the force model
    audience = ["filter", *["batch"] * scenario.batch.enabled]
    return _Programme(timeline.timed(scenario), audience, checksums)


def _results(scenario: "Scenario") -> _Programme | None:
    """A recording of what a filter or a batch has published."""
    from navfilter.stream.inputs import Input
    from replay.formats import archives, stream_recording
    from replay.formats.compression import read_stored
    from replay.formats.source import Source
    from replay.timeline.pacing import timed

    if len(scenario.files) != 1 or not (path := scenario.files[0]).is_file():
        return None
    if archives.is_archive(path, stored := read_stored(path)):
        return None
    source = Source(path, stored)
    if not stream_recording.recognise(source.content):
        return None
    messages = stream_recording.read_messages(source)
    if any(isinstance(message, Input) for message in messages):
        return None
    for text in (*source.notes, *(f"skipped {count} {why}" for why, count in source.skipped.items())):
        say(f"{path.name}: {text}")
    return _Programme(timed(messages), ["watch"], [source.sha256])


def _play_live(timed: "Iterable[Timed]", publisher: "WatchfulPublisher", speed: float) -> None:
    import time

    from navfilter.stream.inputs import Input
    from replay.receivers.outlet import Outlet
    from replay.receivers.pace import Pace

    outlet, pace = Outlet(publisher), Pace(speed)
    for due_ns, message in timed:
        while due_ns and (wait_s := pace.wait_s(due_ns)):
            outlet.send([])
            time.sleep(min(wait_s, 0.1))
        if isinstance(message, Input):
            outlet.send([message])
        else:
            publisher.send(message)
    publisher.end()
