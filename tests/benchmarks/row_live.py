"""Latency at 10 Hz, from an observation's publication to its solution's arrival, with the batch at work.

The filter first gets half an hour flat out, so that its journal and checkpoints have their full size. The
batch gets three hours of its own at once, and fits an arc for each minute of them, so it never rests.
"""

import contextlib
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import replay
from navfilter import BatchOrbit, Observations, Solution
from navfilter.stream.publisher import Publisher
from navfilter.stream.subscriber import Loss, Subscriber, wait_for_messages
from replay.timeline import build_timeline
from replay.tuning import collect_garbage_rarely
from tests.benchmarks.rows import NAVFILTER, Figure
from tests.benchmarks.whole_run import ENVIRONMENT, set_options

PEERS = ()
LEAD_S, TIMED_S, ARC_S, INTERVAL_S = 1800, 60, 10_800, 0.1
LIMIT_MS, PATIENCE_S, SATELLITES = 10, 180, 24
SKY = {
    "simulation.signals": {"G": ["1C", "2W"], "E": ["1C", "5Q"]},
    "simulation.receiver.channels": SATELLITES,
    "simulation.receiver.elevation_mask_deg": -18,
}


def epochs(duration_s, interval_s, start):
    """Lists of messages that each end with an epoch of observations."""
    span = {
        "simulation.start": start,
        "simulation.duration_s": duration_s,
        "simulation.interval_s": interval_s,
    }
    scenario = replay.load_scenario(
        spacecraft="grace-fo", overrides=SKY | span | {"filter.interval_s": interval_s}
    )
    groups = [[]]
    for message in build_timeline(scenario).messages(scenario):
        groups[-1].append(message)
        if isinstance(message, Observations):
            groups.append([])
    return groups[:-1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


@contextlib.contextmanager
def command(*arguments):
    process = subprocess.Popen([NAVFILTER, *arguments], stderr=subprocess.DEVNULL, env=ENVIRONMENT)
    try:
        yield
    finally:
        process.kill()
        process.wait()


class Listener:
    def __init__(self, sources):
        self.sources, self.solved_ns, self.solutions, self.latencies_ms, self.arcs = sources, 0, [], [], 0

    def listen(self, timeout_s):
        wait_for_messages(self.sources, max(timeout_s, 0))
        for source in self.sources:
            for message in source.pending():
                if isinstance(message, Solution):
                    self.latencies_ms.append((time.time_ns() - source.origin_unix_ns) / 1e6)
                    self.solutions.append(message)
                    self.solved_ns = message.time_ns
                elif isinstance(message, Loss) or getattr(message, "kind", "") == "stream-loss":
                    raise RuntimeError(message.text)
                self.arcs += isinstance(message, BatchOrbit)

    def until(self, has_come):
        deadline = time.monotonic() + PATIENCE_S
        while not has_come():
            if time.monotonic() > deadline:
                raise RuntimeError("the filter or the batch does not answer")
            self.listen(0.01)


def send(publisher, groups):
    for group in groups:
        for message in group:
            publisher.send(message)


def measure():
    collect_garbage_rarely()
    fast = epochs(LEAD_S + TIMED_S, INTERVAL_S, "2023-03-23T06:00:00")
    slow = epochs(ARC_S, 10, "2023-03-23T00:00:00")
    lead = round(LEAD_S / INTERVAL_S)
    ports = free_port(), free_port()
    common = ["--spacecraft=grace-fo", "--live", "--set=filter.elevation_mask_deg=-20"]
    with contextlib.ExitStack() as stack:
        checkpoint = Path(stack.enter_context(tempfile.TemporaryDirectory()), "checkpoint")
        # These wait for their subscribers, so that the products at the start are not lost.
        to_filter, to_batch = (
            stack.enter_context(Publisher("replay", wait_for=[r])) for r in ("filter", "batch")
        )
        own = ["--replay", to_filter.endpoint, "--publish", ports[0], "--checkpoint", checkpoint]
        stack.enter_context(command("filter", *common, *own, *set_options({"filter.interval_s": INTERVAL_S})))
        own = ["--replay", to_batch.endpoint, "--filter", ports[0], "--publish", ports[1]]
        own += set_options({"filter.interval_s": 10, "batch.arc_s": ARC_S, "batch.slide_s": 60})
        stack.enter_context(command("batch", *common, *own))
        heard = Listener([stack.enter_context(Subscriber(port, "watch", live=True)) for port in ports])
        for first in range(0, lead, 500):
            send(to_filter, groups := fast[first : min(first + 500, lead)])
            heard.until(lambda: heard.solved_ns > groups[-1][-1].time_ns - 5e7)
        send(to_batch, slow)
        heard.until(lambda: heard.arcs)

        heard.solutions, heard.latencies_ms, heard.arcs = [], [], 0
        start = time.monotonic()
        for k, group in enumerate(fast[lead:], 1):
            send(to_filter, [group])
            while (left_s := start + k * INTERVAL_S - time.monotonic()) > 0:
                heard.listen(left_s)
        arcs = heard.arcs
        heard.until(lambda: heard.solved_ns > fast[-1][-1].time_ns - 5e7)
        checkpoint_mb = checkpoint.stat().st_size / 1e6

    used = np.mean([len(each.satellites) for each in heard.solutions])
    protected = sum(np.isfinite(each.protection_level_rsw_m).all() for each in heard.solutions)
    if protected != len(fast) - lead or used < SATELLITES - 1 or not arcs:
        raise RuntimeError(
            f"{protected} solutions had a PL, with {used:.1f} satellites; the batch fitted {arcs} arcs"
        )
    median, p99, worst = np.percentile(heard.latencies_ms, [50, 99, 100])
    yield Figure(
        "Live at 10 Hz, observation to solution and PL",
        f"median {median:.1f} ms",
        "",
        f"p99 {p99:.1f} ms",
        f"≤ {LIMIT_MS} ms",
        p99 <= LIMIT_MS,
        f"simulation; {protected} epochs with {used:.1f} satellites in use, the slowest {worst:.1f} ms. "
        f"Meanwhile the batch fitted {arcs} arcs, and the filter saved {checkpoint_mb:.0f} MB every 10 s.",
    )
