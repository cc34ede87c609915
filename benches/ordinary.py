"""Timing for a user with no special rights."""

from __future__ import annotations

import rtkit
from harness import Bench, busy
from timing import compare, players


def realtime_kit(bench: Bench) -> None:
    """the same as an ordinary user with no `rtprio`, and RealtimeKit on a private bus"""
    commands = players(bench)
    with rtkit.private_daemon() as user, busy(4):
        found = compare("busy", {"limit": commands["limit"], "Octave": user + commands["Octave"]})
    bench.target("busy, p99, Octave / limit", found["Octave"]["p99"] / found["limit"]["p99"], 2)
