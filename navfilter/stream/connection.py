"""What ZeroMQ tells of a subscriber's connection, which it otherwise renews in silence for ever."""

import struct
import time

import zmq

from navfilter.errors import InputError

_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_EVENTS = _REFUSALS | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
_MOST_HANG_UPS = 10
"""A publisher with other keys only hangs up, but so does one that dies at that moment."""


class Connection:
    def __init__(self, socket: zmq.Socket[bytes], endpoint: str) -> None:
        self.count = 0
        """How often it has been made."""
        self._endpoint = endpoint
        self._socket = socket
        self._monitor = socket.get_monitor_socket(_EVENTS)
        self._monitor.rcvhwm = 0
        self._is_up = False
        self._hang_ups = 0
        self._lost_s: float | None = None

    @property
    def down_s(self) -> float | None:
        """For how long it has been lost; None while it stands, and before it was first made."""
        return None if self._lost_s is None else time.monotonic() - self._lost_s

    def update(self) -> None:
        while self._monitor.poll(0):
            # As zmq_socket_monitor(3) has it. pyzmq's reader would load asyncio.
            (event,) = struct.unpack_from("=H", self._monitor.recv_multipart()[0])
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.count += 1
                self._is_up, self._hang_ups, self._lost_s = True, 0, None
            elif event == zmq.EVENT_DISCONNECTED and self._is_up:
                self._is_up, self._lost_s = False, time.monotonic()
            else:
                self._hang_ups += 1
                if event & _REFUSALS or self._hang_ups >= _MOST_HANG_UPS:
                    raise InputError(
                        f"{self._endpoint} refuses the connection; check the port, and give both ends "
                        "--keys from the same `navfilter keys`, or neither"
                    )

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(0)
