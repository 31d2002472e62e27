"""`navfilter watch`."""

import contextlib
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from navfilter.errors import InputError
from replay.cli import options
from replay.cli.run import conclude
from replay.cli.terminal import complain, stop_requests

if TYPE_CHECKING:
    from navfilter.stream.outputs import Output

BatchAddress = Annotated[
    str | None,
    typer.Option(
        "--batch", metavar="[HOST:]PORT", help=f"Follow the batch too; its default is {options.BATCH_PORT}."
    ),
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Also record, as `navfilter run` does.")
]


def watch(
    scenario: options.ScenarioName = None,
    spacecraft: options.SpacecraftName = None,
    reference: options.Reference = None,
    assignments: options.Assignments = None,
    forward: options.FilterAddress = options.FILTER_PORT,
    batch: BatchAddress = None,
    out: Out = None,
    live: Annotated[bool, typer.Option("--live", help="Wait for a lost filter without limit.")] = False,
    patience: options.Patience = None,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Show a running filter's state and alerts. To record, give the filter's settings too."""
    with stop_requests() as is_interrupted, contextlib.ExitStack() as stack:
        from navfilter.stream.outputs import Notice, Output
        from navfilter.stream.sockets import StreamError
        from navfilter.stream.subscriber import Loss, Subscriber, wait_for_messages
        from replay.cli.live_view import LiveView
        from replay.processes.nodes import loss_notice
        from replay.recorder.folder import check_folder
        from replay.recorder.recording import Recording
        from replay.scenario import load_scenario
        from replay.timeline.files import read_reference

        security = options.security_for(keys, insecure, forward, batch)
        patience_s = options.patience_s(patience, live)
        overrides = options.overrides_from(assignments)
        loaded = load_scenario(scenario, spacecraft=spacecraft, reference=reference, overrides=overrides)
        recording = Recording(loaded)
        if out is not None:
            check_folder(out, filter(None, [loaded.reference]))
            text = (
                "recorded from the stream: the settings are those given to watch, and the inputs are unknown"
            )
            recording.briefing.inform("recorded-by-watch", text)
            if loaded.reference is not None:
                read_reference(loaded.reference, recording.briefing, loaded.satellite)
        elif reference is not None:
            raise InputError("--reference serves only the recording; add --out DIR")

        addresses = {"filter": forward} | ({"batch": batch} if batch else {})
        sources = {
            role: stack.enter_context(
                Subscriber(
                    at, "watch", live=True, catch_up=out is not None, patience_s=patience_s, security=security
                )
            )
            for role, at in addresses.items()
        }
        kept: dict[str, list[Output]] = {role: [] for role in sources}
        cause = "the stream was interrupted before its end"
        with LiveView(sources["filter"]) as view:
            try:
                while not is_interrupted() and not all(source.end for source in sources.values()):
                    wait_for_messages(list(sources.values()), 0.1)
                    for role, source in sources.items():
                        for message in source.pending():
                            output = loss_notice(message) if isinstance(message, Loss) else message
                            if isinstance(output, Output):
                                view.show(output)
                                kept[role] += [output] if out else []
            except StreamError as error:
                cause = str(error)
        stack.close()

        complete = all(source.end and source.end.complete for source in sources.values())
        cause = "the watch was interrupted" if is_interrupted() else cause
        for role, outputs in kept.items():
            recording.add(role, _without_superseded(outputs))
        if out is not None:
            recording.add("run", [] if complete else [Notice(None, "warning", "interrupted", cause)])
            conclude(out, recording.results(complete))
        elif not complete and not is_interrupted():
            complain(cause)
            raise typer.Exit(1)


def _without_superseded(outputs: "list[Output]") -> "list[Output]":
    """A solution replaces those before it that are of the same or a later time."""
    from navfilter.stream.outputs import Solution

    kept, earliest_ns = [], math.inf
    for output in reversed(outputs):
        if isinstance(output, Solution):
            if output.time_ns >= earliest_ns:
                continue
            earliest_ns = output.time_ns
        kept.append(output)
    return kept[::-1]
