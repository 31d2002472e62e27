"""`navfilter batch`."""

from navfilter.errors import InputError
from replay.cli import options
from replay.cli.terminal import say, stopping_at_once


def batch(
    scenario: options.ScenarioName = None,
    spacecraft: options.SpacecraftName = None,
    assignments: options.Assignments = None,
    replay: options.ReplayAddress = options.REPLAY_PORT,
    forward: options.FilterAddress = options.FILTER_PORT,
    publish: options.Publish = options.BATCH_PORT,
    wait_for_watch: options.WaitForWatch = False,
    wait_for: options.AlsoWaitFor = None,
    live: options.Live = False,
    patience: options.Patience = None,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Run the batch least squares on a stream, and check the filter."""
    with stopping_at_once():
        from navfilter.stream.publisher import Publisher
        from navfilter.stream.subscriber import Subscriber
        from replay.processes.nodes import batch_node
        from replay.scenario import load_scenario

        security = options.security_for(keys, insecure, replay, forward, publish)
        patience_s = options.patience_s(patience, live)
        audience = ["watch"] * wait_for_watch + options.roles_from(wait_for)
        overrides = options.overrides_from(assignments)
        settings = load_scenario(scenario, spacecraft=spacecraft, overrides=overrides).settings
        if settings.platform == "ground":
            raise InputError("the batch fits orbits, and the platform is ground; run the filter alone")
        if not settings.batch.enabled:
            raise InputError("batch.enabled is false; add --set batch.enabled=true to each command")
        with (
            Publisher(
                "batch", publish, wait_for=audience, live=live, patience_s=patience_s, security=security
            ) as publisher,
            Subscriber(replay, "batch", live=live, patience_s=patience_s, security=security) as inputs,
            Subscriber(forward, "batch", live=live, patience_s=patience_s, security=security) as solutions,
        ):
            say(
                f"batch on {publisher.endpoint}: waiting for the replay on {inputs.endpoint} "
                f"and the filter on {solutions.endpoint}"
            )
            batch_node(settings, inputs, solutions, publisher)
