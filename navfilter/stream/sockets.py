"""What both ends of a ZeroMQ stream share. It loses nothing in a replay, and never waits when live.

A subscriber announces its role by subscribing to `role/NAME`, which no message matches. The
publisher sees that subscription come and, when the connection drops, go. Back-pressure works by
acknowledgement, not by high-water mark, because a mark would let any slow subscriber hold up all.

A replay survives a restart at either end: within one run a sequence number always means the same
message, so a subscriber passes over what it has, and asks again for what it lacks.
"""

from collections.abc import Mapping

import zmq

from navfilter.errors import InputError
from navfilter.stream.codec import MAX_MESSAGE_BYTES

ANY_PORT = "*"
WINDOW = 512
"""How many messages a publisher may be ahead of the subscriber that paces it."""
LIVE_QUEUE = 10_000
"""How many messages a live publisher keeps for a slow subscriber before it drops."""

ACKNOWLEDGE_EVERY = WINDOW // 4
LINGER_MS = 500
SUBSCRIBE, UNSUBSCRIBE, ROLE, ACKNOWLEDGE = b"\x01", b"\x00", b"role/", b"ack/"
RESEND = b"resend/"
LOOK_UP_S = 0.1
"""How often a wait is broken off to see whether the other end is still there."""


class StreamError(RuntimeError):
    """A stream that must be whole is not: messages were lost, or a process at its other end is gone."""


def endpoint(address: str) -> str:
    """Complete PORT or HOST:PORT to a ZeroMQ endpoint. With no host it is on loopback."""
    if "://" in address:
        return address
    host, _, port = address.rpartition(":")
    if port != ANY_PORT and not (port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"{address!r} is no address; give PORT or HOST:PORT, with a port from 1 to 65535")
    return f"tcp://{'127.0.0.1' if host in ('', 'localhost') else host}:{port}"


def open_socket(kind: int, target: str, options: Mapping[str, bytes | int]) -> zmq.Socket[bytes]:
    # A context each: ending it is the only way to wait until a socket's last messages have left.
    socket = zmq.Context().socket(kind)
    # ZeroMQ drops the connection beyond this; the margin lets the codec name a message just too large.
    socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES
    socket.ipv6 = "[" in target
    # A pulled cable closes no connection. ZeroMQ's heartbeats would also drop a peer that is only paused.
    socket.tcp_keepalive, socket.tcp_keepalive_cnt = 1, 3
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 5
    for name, value in options.items():
        setattr(socket, name, value)
    return socket


def close_socket(socket: zmq.Socket[bytes], linger_ms: int = LINGER_MS) -> None:
    socket.close(linger_ms)
    socket.context.term()
