"""Passes a tracker's positions on to `ttserve replay --tracker 127.0.0.1:5005`.

Make one Bridge, and call its `send` from your tracker's callback. Run as a program, this reads
lines of "time_s x y z" from standard input.
"""

import json
import socket
import sys
from collections.abc import Sequence


class Bridge:
    def __init__(self, address: str = "127.0.0.1", port: int = 5005) -> None:
        # ttserve hears one sender, so every datagram must leave by the same socket.
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._to = (address, port)

    def send(self, position_m: Sequence[float] | None, time_s: float | None = None) -> None:
        """The ball's centre in ttserve's frame, or None, and the Unix time of the exposure."""
        position = None if position_m is None else [float(value) for value in position_m]
        message = {"time_s": time_s, "position_m": position}
        self._socket.sendto(json.dumps(message).encode(), self._to)


if __name__ == "__main__":
    bridge = Bridge(port=int(sys.argv[1]) if len(sys.argv) > 1 else 5005)
    for line in sys.stdin:
        stamp_s, *place_m = map(float, line.split())
        bridge.send(place_m, stamp_s)
