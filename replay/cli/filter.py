"""`navfilter filter`."""

from pathlib import Path
from typing import Annotated

import typer

from navfilter.errors import InputError
from replay.cli import options
from replay.cli.terminal import say, stopping_at_once

CheckpointFile = Annotated[
    Path | None,
    typer.Option(
        "--checkpoint", metavar="FILE", help="Keep the state here, and resume from it if it exists."
    ),
]
CheckpointEvery = Annotated[
    float, typer.Option("--checkpoint-every", metavar="SECONDS", help="Of the computer's clock.")
]
WatchdogTime = Annotated[
    float | None,
    typer.Option(
        "--watchdog",
        metavar="SECONDS",
        help="With --live: alert and coast after this silence.  [default: three epochs]",
    ),
]


def filter(
    scenario: options.ScenarioName = None,
    spacecraft: options.SpacecraftName = None,
    assignments: options.Assignments = None,
    replay: options.ReplayAddress = options.REPLAY_PORT,
    publish: options.Publish = options.FILTER_PORT,
    wait_for_watch: options.WaitForWatch = False,
    wait_for: options.AlsoWaitFor = None,
    live: options.Live = False,
    watchdog: WatchdogTime = None,
    checkpoint: CheckpointFile = None,
    checkpoint_every: CheckpointEvery = 10.0,
    patience: options.Patience = None,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Run the filter and its integrity monitor on a stream."""
    with stopping_at_once():
        from navfilter.stream.publisher import Publisher
        from navfilter.stream.subscriber import Subscriber
        from replay.processes.checkpoints import Checkpoints
        from replay.processes.nodes import filter_node
        from replay.scenario import load_scenario

        security = options.security_for(keys, insecure, replay, publish)
        patience_s = options.patience_s(patience, live)
        if watchdog is not None and not (live and watchdog > 0):
            raise InputError("--watchdog takes a time above zero, and goes with --live")
        if not checkpoint_every >= 0:
            raise InputError("--checkpoint-every takes a time of zero or more")
        overrides = options.overrides_from(assignments)
        settings = load_scenario(scenario, spacecraft=spacecraft, overrides=overrides).settings
        checkpoints = None if checkpoint is None else Checkpoints(checkpoint, checkpoint_every, say)
        if checkpoints and checkpoints.found and not (scenario or spacecraft or assignments):
            settings = checkpoints.found.settings
        roles = ["batch"] * settings.batch.enabled + ["watch"] * wait_for_watch + options.roles_from(wait_for)
        audience = [] if live else list(dict.fromkeys(roles))
        with (
            Publisher(
                "filter", publish, wait_for=audience, live=live, patience_s=patience_s, security=security
            ) as publisher,
            Subscriber(replay, "filter", live=live, patience_s=patience_s, security=security) as source,
        ):
            awaited = " and the ".join([f"replay on {source.endpoint}", *audience])
            say(f"filter on {publisher.endpoint}: waiting for the {awaited}")
            from navfilter.checkpoint.snapshot import fingerprint

            fingerprint()  # now, since files may be upgraded while it waits
            filter_node(settings, source, publisher, checkpoints, watchdog)
