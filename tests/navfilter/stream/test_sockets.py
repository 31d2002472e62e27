import contextlib
import itertools
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq

from navfilter.errors import InputError
from navfilter.stream import sockets
from navfilter.stream.codec import Envelope, encode
from navfilter.stream.inputs import EndOfStream
from navfilter.stream.outputs import Notice
from navfilter.stream.publisher import Publisher
from navfilter.stream.sockets import WINDOW, StreamError
from navfilter.stream.subscriber import Loss, Subscriber, wait_for_messages


def notice(number, size=0):
    return Notice(number, "info", "test", "x" * size)


def publish(publisher, count, size=0):
    with publisher:
        for number in range(count):
            publisher.send(notice(number, size))
        publisher.end()


def numbers(subscriber):
    return [message.time_ns for message in subscriber if isinstance(message, Notice)]


@contextlib.contextmanager
def plain_socket(kind):
    with zmq.Context() as context, context.socket(kind) as plain:
        plain.linger = 0
        yield plain


def test_late_subscribers_miss_nothing_and_stalled_ones_hold_up_nobody():
    count, size = 20_000, 2_000  # far more than the network's buffers hold
    publisher = Publisher("replay", wait_for=["batch"], paced_by="filter")
    with ThreadPoolExecutor() as pool, plain_socket(zmq.SUB) as display:
        display.rcvhwm = 1
        display.subscribe(b"")
        display.connect(publisher.endpoint)
        sending = pool.submit(publish, publisher, count, size)
        time.sleep(0.2)
        with (
            Subscriber(publisher.endpoint, "filter") as fast,
            Subscriber(publisher.endpoint, "batch") as slow,
        ):
            assert numbers(fast) == list(range(count))
            assert not sending.done()
            assert numbers(slow) == list(range(count))
            assert slow.end == EndOfStream(complete=True)
        sending.result(timeout=60)


def test_the_publisher_stays_within_a_window_of_its_pacer():
    publisher = Publisher("replay", wait_for=["watch"], paced_by="filter")
    with ThreadPoolExecutor() as pool, Subscriber(publisher.endpoint, "watch") as watch:
        sending = pool.submit(publish, publisher, 4 * WINDOW)
        with Subscriber(publisher.endpoint, "filter"):
            seen = []
            while len(seen) < WINDOW or wait_for_messages([watch], 0.3):
                seen += watch.pending()
            assert len(seen) == WINDOW
        with pytest.raises(StreamError, match="the filter left"):
            sending.result(timeout=60)
        assert list(watch) == [EndOfStream(complete=False)]


def test_a_live_publisher_never_waits_and_all_loss_is_counted(monkeypatch):
    for end in ("publisher", "subscriber"):
        monkeypatch.setattr(f"navfilter.stream.{end}.LIVE_QUEUE", 10)
    with (
        Publisher("receiver", paced_by="filter", live=True) as publisher,
        Subscriber(publisher.endpoint, "filter", live=True) as subscriber,
    ):
        for sent in range(20_000):
            publisher.send(notice(sent, 2_000))
        received = []
        while sent < 20_000 or notice(sent) not in received[-1:]:
            sent += 1
            publisher.send(notice(sent))
            while wait_for_messages([subscriber], 0.2):
                received += subscriber.pending()
    assert subscriber.lost > 0
    assert any(isinstance(message, Loss) for message in received)
    assert subscriber.lost + sum(isinstance(message, Notice) for message in received) == sent + 1


@pytest.mark.parametrize(
    ("second", "error", "words"),
    [
        (encode(Envelope("lab", 4, notice(4))), StreamError, "lost 3 messages from the lab"),
        (encode(Envelope("lab", 0, notice(0))), StreamError, "started anew"),
        ([b"notice", b"\xc1"], InputError, "not msgpack"),
    ],
)
@pytest.mark.parametrize("live", [False, True])
def test_a_fault_stops_a_replay_and_is_reported_when_live(second, error, words, live):
    with plain_socket(zmq.XPUB) as plain:
        port = plain.bind_to_random_port("tcp://127.0.0.1")
        with Subscriber(str(port), "filter", live=live) as subscriber:
            while plain.recv() != b"\x01role/filter":
                pass
            plain.send_multipart(encode(Envelope("lab", 0, notice(0))))
            plain.send_multipart(second)
            messages = iter(subscriber)
            assert next(messages) == notice(0)
            if live:
                assert words in next(messages).text
            else:
                with pytest.raises(error, match=words):
                    next(messages)


def test_addresses_are_on_loopback_unless_a_host_is_given():
    with Publisher("replay") as publisher:
        assert publisher.endpoint.startswith("tcp://127.0.0.1:")
    assert sockets.endpoint("5560") == "tcp://127.0.0.1:5560"
    assert sockets.endpoint("bench:5560") == "tcp://bench:5560"
    with pytest.raises(InputError, match="HOST:PORT"):
        sockets.endpoint("bench")


def test_a_port_in_use_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        Publisher("replay", str(taken.getsockname()[1]))


def test_a_subscriber_that_joins_late_or_restarts_catches_up():
    publisher = Publisher("replay", paced_by="filter", patience_s=60)
    publisher.run = "one"
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(publish, publisher, 4 * WINDOW)
        with Subscriber(publisher.endpoint, "filter") as first:
            seen = [message.time_ns for message in itertools.islice(first, 700)]
        with (
            Subscriber(publisher.endpoint, "watch") as late,
            Subscriber(publisher.endpoint, "filter") as second,
        ):
            second.run, second.expected = "one", 300
            early = [message.time_ns for message in itertools.islice(late, 700)]
            assert seen[:300] + numbers(second) == early + numbers(late) == list(range(4 * WINDOW))
        sending.result(timeout=60)


def test_a_publisher_that_vanishes_is_not_awaited_for_ever():
    with plain_socket(zmq.XPUB) as plain:
        port = plain.bind_to_random_port("tcp://127.0.0.1")
        with Subscriber(str(port), "filter", patience_s=0.1) as subscriber:
            plain.recv()
            plain.close()
            with pytest.raises(StreamError, match="is gone"):
                list(subscriber)
