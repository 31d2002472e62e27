"""Real processes, killed with SIGKILL. Each costs seconds to start, so each test covers several things."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import msgpack

from navfilter import Alert, EndOfStream, Navigator, Solution
from navfilter.checkpoint.file import read_checkpoint
from navfilter.stream.codec import Envelope, encode
from navfilter.stream.publisher import Publisher
from navfilter.stream.subscriber import Loss, Subscriber, wait_for_messages
from replay.formats.source import Source
from replay.formats.stream_recording import RecordingWriter, read_messages
from replay.in_process import run_timeline
from tests.short_pass import SETTINGS, fed, short_pass, wire

PATIENCE_S = 300
CLIENT = Path(__file__).parents[3] / "examples" / "client.py"
SHARED = [
    "--spacecraft=grace-fo",
    *(f"--set={key}={json.dumps(value)}" for key, value in SETTINGS.items() if "simulation" not in key),
]


def free_ports(count):
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [str(server.getsockname()[1]) for server in servers]
    for server in servers:
        server.close()
    return ports


def until(subscriber, is_wanted):
    """The messages up to the first that is wanted."""
    messages = []
    while not (messages and is_wanted(messages[-1])):
        assert wait_for_messages([subscriber], PATIENCE_S)
        messages += subscriber.pending(1)
    return messages


def is_solution(message):
    return isinstance(message, Solution)


def kill(process):
    assert process.poll() is None, process.communicate()
    process.kill()
    process.communicate()


def test_each_process_of_a_replay_can_be_killed_and_nothing_is_lost(start, tmp_path):
    flight = short_pass()
    expected = run_timeline(flight.scenario, flight.timeline)  # first, so that nothing compiles later
    with RecordingWriter(tmp_path / "pass.rec") as writer:
        for sequence, message in enumerate(flight.messages):
            writer.write(encode(Envelope("replay", sequence, message)))
    inputs, forward, back = free_ports(3)
    ends = ["--replay", inputs, "--wait-for", "watch", *SHARED]
    commands = {
        "record": ["record", "inputs.rec", "--from", inputs, "--append"],
        "batch": ["batch", *ends, "--filter", forward, "--publish", back],
        "filter": ["filter", *ends, "--publish", forward, "--checkpoint=state", "--checkpoint-every=0.5"],
        "replay": [
            "replay",
            "pass.rec",
            *SHARED,
            "--publish",
            inputs,
            "--wait-for=filter",
            "--wait-for=batch",
            "--wait-for=recorder",
        ],
    }

    def launch(role, *more):
        return start(*commands[role], f"--patience={PATIENCE_S}", *more)

    processes = {role: launch(role) for role in ("record", "batch", "filter")}
    processes["replay"] = launch("replay", "--set=replay.speed=3")
    with Subscriber(forward, "watch") as solutions, Subscriber(back, "watch") as orbits:
        seen = [message for _ in range(3) for message in until(solutions, is_solution)]
        for role in commands:
            kill(processes[role])
            processes[role] = launch(role)
            seen += [*solutions.pending(), *until(solutions, is_solution)]
        seen += until(solutions, lambda message: isinstance(message, EndOfStream))
        batch = until(orbits, lambda message: isinstance(message, EndOfStream))
    texts = {role: process.communicate(timeout=PATIENCE_S)[1] for role, process in processes.items()}
    assert [process.returncode for process in processes.values()] == [0] * 4, texts
    assert ", exactly" in texts["filter"]
    assert not (tmp_path / "state").exists()

    assert wire(seen) == wire([*fed(Navigator(flight.scenario.settings), flight.messages), EndOfStream()])
    assert wire(m for m in batch if hasattr(m, "final")) == wire(
        expected.batch_orbits + expected.batch_checks
    )
    assert wire(read_messages(Source(tmp_path / "inputs.rec"))) == wire(flight.messages)


def test_a_live_filter_alerts_on_silence_and_counts_what_it_missed_while_dead(start, tmp_path):
    flight, (forward,) = short_pass(), free_ports(1)
    first, second, third = (flight.epochs[index] + 1 for index in (10, 15, 20))
    with Publisher("replay", live=True) as source, Subscriber(forward, "watch", live=True) as outputs:

        def launch(*settings):
            options = ["--live", "--watchdog=0.3", "--checkpoint=state", "--checkpoint-every=0"]
            process = start("filter", *settings, *options, "--replay", source.endpoint, "--publish", forward)
            while source._socket.recv() != b"\x01role/filter":
                pass
            return process

        def send(messages):
            for message in messages:
                source._put(message, source.sent)

        process = launch(*SHARED)
        send(flight.messages[:first])
        seen = until(outputs, lambda message: isinstance(message, Alert) and message.cause == "no-data")
        deadline, path = time.monotonic() + PATIENCE_S, tmp_path / "state"
        while not path.exists() or read_checkpoint(path).read.count < first:  # a thread writes it
            assert time.monotonic() < deadline
            time.sleep(0.05)
        kill(process)
        send(flight.messages[first:second])
        process = launch()
        send([*flight.messages[second:third], EndOfStream()])
        seen = until(outputs, lambda message: isinstance(message, EndOfStream))
        source.end()
    assert process.wait(PATIENCE_S) == 0
    texts = [message.text for message in seen if hasattr(message, "text") and not isinstance(message, Loss)]
    assert f"lost {second - first} messages from the replay" in texts
    assert [message for message in seen if is_solution(message)][-1].satellites


def test_the_example_client_publishes_and_listens():
    flight, (port,) = short_pass(), free_ports(1)
    lines = [
        json.dumps([topic.decode(), msgpack.unpackb(body)["message"]])
        for topic, body in wire(flight.messages)
    ]
    command = [sys.executable, CLIENT, "publish", f"tcp://127.0.0.1:{port}"]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as client,
        Subscriber(port, "filter") as inputs,
    ):
        client.stdin.write("\n".join(lines))
        client.stdin.close()
        received = list(inputs)
    assert (client.returncode, wire(received[:-1])) == (0, wire(flight.messages))

    solution = fed(Navigator(flight.scenario.settings), received[: flight.epochs[5] + 1])[-1]
    with Publisher("filter") as publisher:
        command = [sys.executable, CLIENT, "listen", publisher.endpoint]
        client = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        assert publisher._socket.poll(PATIENCE_S * 1000)
        publisher.send(solution)
        publisher.end()
    words = client.communicate(timeout=PATIENCE_S)[0].split()
    assert (int(words[0]), float(words[1])) == (solution.time_ns, solution.position_itrf_m[0])
