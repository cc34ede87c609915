"""Following MIDI clock."""

from __future__ import annotations

import os
import random
import select
import statistics
import subprocess
import time

import midi
from harness import Bench, Timed, note, onsets, real_time

LOOP = "live a = |:: 1.... * 16 |\n"


def start(bench: Bench, name: str, script: str, *arguments: str) -> tuple[subprocess.Popen[bytes], int]:
    port = bench.fifo(f"{name}.fifo")
    reader = os.open(port, os.O_RDWR | os.O_NONBLOCK)
    command = [bench.octave, "repl", bench.file(f"{name}.session", script), "--port", f"raw:{port}", *arguments]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL), reader


def gather(chunks: dict[int, Timed], seconds: float) -> None:
    ready = select.select(list(chunks), [], [], max(seconds, 0))[0]
    now = time.monotonic()
    for reader in ready:
        chunks[reader].append((now, os.read(reader, 65536)))


def follow(bench: Bench) -> None:
    """one Octave follows another for two minutes, from 120 to 140 bpm"""
    cable = bench.fifo("cable.fifo")
    follower, behind = start(bench, "follower", LOOP + ":wait 260\n", "--in", f"raw:{cable}", "--clock-in")
    time.sleep(0.5)
    leader, ahead = start(bench, "leader", LOOP + ":wait 120\n:bpm 140\n:wait 140\n", "--port", f"raw:{cable}", "--clock-out")
    chunks: dict[int, Timed] = {ahead: [], behind: []}
    with real_time():
        while leader.poll() is None:
            gather(chunks, 0.1)
    follower.wait(5)
    pairs = zip(onsets(midi.split_stream(chunks[ahead])), onsets(midi.split_stream(chunks[behind])), strict=True)
    gaps = sorted(abs(first[0] - second[0]) * 1000 for first, second in pairs)
    note(f"{len(gaps)} notes; median {statistics.median(gaps):.2f} ms, p99 {midi.percentile(gaps, 99):.2f} ms")
    bench.target("the widest gap", gaps[-1], 2, " ms")


def follow_jitter(bench: Bench) -> None:
    """a minute of pulses at 133 bpm, each up to 1 ms early or late"""
    cable, period, beats, draw = bench.fifo("cable.fifo"), 2.5 / 133, 132, random.Random(1)
    follower, port = start(bench, "follower", LOOP + f":wait {beats}\n", "--in", f"raw:{cable}", "--clock-in")
    chunks: dict[int, Timed] = {port: []}
    with open(cable, "wb", buffering=0) as sender, real_time():
        origin, jitter = time.monotonic() + 0.5, [draw.uniform(-0.001, 0.001) for _ in range(beats * 24 + 1)]
        sender.write(b"\xfa")
        for index, offset in enumerate(jitter):
            while (left := origin + index * period + offset - time.monotonic()) > 0:
                gather(chunks, left)
            sender.write(b"\xf8")
    follower.wait(5)
    offsets = [(at - origin - index * 6 * period) * 1000 for index, (at, _) in enumerate(onsets(midi.split_stream(chunks[port])))]
    spread, given = statistics.pstdev(offsets), statistics.pstdev(jitter) * 1000
    note(f"standard deviation of the pulses {given:.2f} ms, of the follower's {len(offsets)} notes {spread:.2f} ms")
    bench.target("jitter passed on", spread / given, 0.5)
    bench.target("drift from the first 100 notes to the last", abs(statistics.mean(offsets[-100:]) - statistics.mean(offsets[:100])), 0.5, " ms")
