"""The speed and memory of long pieces and long sets."""

from __future__ import annotations

import os
import random
import statistics
import subprocess
import time
from pathlib import Path

import midi
from harness import Bench, Repl, note, onsets, real_time
from timing import p99


def run(command: list[str]) -> float:
    started = time.perf_counter()
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    if os.waitpid(os.posix_spawnp(command[0], command, os.environ, file_actions=quiet), 0)[1]:
        raise RuntimeError(f"{command} failed")
    return (time.perf_counter() - started) * 1000


def medians(commands: list[list[str]], rounds: int) -> list[float]:
    """Milliseconds for each command. They take turns, and each writes a file that does not exist yet."""
    def afresh(command: list[str]) -> float:
        Path(command[-1]).unlink(missing_ok=True)
        return run(command)

    return [statistics.median(column) for column in zip(*([afresh(command) for command in commands] for _ in range(rounds)))]


def peak_mebibytes(bench: Bench, command: list[str]) -> float:
    """Through GNU time, since a child of this process would start with this process's peak."""
    report = bench.folder / "peak"
    subprocess.run(["/usr/bin/time", "-f", "%M", "-o", report, *command], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, check=True)
    return int(report.read_text()) / 1024


def written_out(count: int) -> str:
    """Random quarters, eighths and sixteenths over three octaves."""
    draw, notes = random.Random(1), []
    for index in range(count):
        degree, height, length, end = draw.randrange(7), draw.randrange(3), draw.randrange(3), "\n" * (index % 16 == 15)
        notes.append(["s'", "", "o'"][height] + str(degree + 1) + "." * (length + 2) + (end or " "))
    return f"main = |::\n{''.join(notes)}|\n"


def build(bench: Bench, count: int) -> list[str]:
    return [bench.octave, "build", bench.file(f"{count}.oct", written_out(count)), "-o", str(bench.folder / "ours.mid")]


def million(bench: Bench) -> None:
    """1,000,000 written-out notes beside 100,000; the median of 15 runs"""
    commands = [build(bench, 100_000), build(bench, 1_000_000)]
    small, large = medians(commands, 15)
    note(f"100,000: {small:.1f} ms; 1,000,000: {large:.0f} ms")
    bench.target("1,000,000 / 100,000", large / small, 12)
    bench.target("peak memory", peak_mebibytes(bench, commands[1]), 150, " MiB")


def long_set(hours: int) -> str:
    """Eight loops at 120 bpm, one of them edited every half minute."""
    def loop(index: int, edit: int) -> str:
        return f"live v{index} = |:: for 0~<16 loop rand(1, {8 + edit % 5}).... end |\n"

    edits = "".join(":wait 60\n" + loop(edit % 8, edit) for edit in range(hours * 120))
    return "// octave journal 1\nlive grid = |:: 1!1/64 * 64 |\n" + "".join(loop(index, 0) for index in range(8)) + edits


def eight_hours(bench: Bench) -> None:
    """memory over a simulated set, and a `:take` at its end"""
    peaks = {hours: peak_mebibytes(bench, [bench.octave, "repl", "--offline", bench.file("set.session", long_set(hours))]) for hours in (1, 8)}
    events = 7 * 7200 * (16 + 8 * 4) * 2
    note(f"peak after one hour {peaks[1]:.0f} MiB, after eight {peaks[8]:.0f} MiB; an event in the take has 16 bytes")
    bench.target("growth for each event", (peaks[8] - peaks[1]) * 2**20 / events, 18, " bytes")

    repl = Repl(bench, "--resume", "--journal", bench.file("set.session", long_set(8)))
    with real_time():
        repl.listen_until(time.monotonic() + 2)
        repl.chunks.clear()
        for _ in range(10):
            repl.type(f":take {bench.folder / 'set.mid'}")
            pressed = repl.press_enter()
            repl.await_text(b"saved")
            took = time.monotonic() - pressed
            repl.listen_until(pressed + 1)
    repl.close()
    errors = midi.timing_errors(onsets(repl.messages()), 1 / 32)
    note(f"ten takes of {took * 1000:.0f} ms each; meanwhile p99 {p99(repl.messages(), 1 / 32):.0f} µs")
    bench.target("the worst note's distance from the grid", errors[-1] / 1000, 2, " ms")
