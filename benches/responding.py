"""How soon the REPL answers and sounds, and what it costs to leave it running."""

from __future__ import annotations

import os
import statistics
import time
from pathlib import Path

import midi
from harness import Bench, Repl, note, onsets, real_time


def first_note(bench: Bench) -> None:
    """from Enter to the first note, out of silence, 30 times"""
    repl, delays = Repl(bench), []
    with real_time():
        for _ in range(30):
            repl.type("|:: 1.... |")
            pressed = repl.press_enter()
            repl.listen_until(pressed + 0.3)
            delays.append((next(at for at, _ in onsets(repl.messages()) if at > pressed) - pressed) * 1000)
    repl.close()
    note(f"median {statistics.median(delays):.1f} ms")
    bench.target("the worst", max(delays), 10, " ms")


def late_edit(bench: Bench) -> None:
    """the latest edit that makes the bar line, in each of 8 tries"""
    repl, bar, latest = Repl(bench, "--bpm", "480"), 0.5, float("inf")
    loop = "live a = |:: key({} + cycle * 0)!100 |"
    with real_time():
        repl.enter(loop.format(20), b"voice")
        repl.listen_until(time.monotonic() + 0.1)
        origin, keys = onsets(repl.messages())[0][0], iter(range(21, 128))
        for lead in (40, 30, 25, 20, 17, 14, 10):
            made = []
            for key in (next(keys) for _ in range(8)):
                repl.type(loop.format(key))
                line = origin + bar * ((time.monotonic() + 0.05 - origin) // bar + 1)
                repl.listen_until(line - lead / 1000)
                repl.press_enter()
                repl.listen_until(line + 0.1)
                made.append(onsets(repl.messages())[-1][1][1] == key)
            if not all(made):
                break
            latest = lead
    repl.close()
    bench.target("before the bar line", latest, 25, " ms")


def knob(bench: Bench) -> None:
    """from a knob on the input to its controller on the port, 300 turns"""
    path = bench.fifo("knob.fifo")
    cable = os.open(path, os.O_RDWR)
    repl, turns = Repl(bench, "--in", f"raw:{path}"), []
    with real_time():
        repl.enter('live a = "1*8" |> cutoff=knob(21, 0, 127)', b"loops from")
        repl.listen_until(time.monotonic() + 0.2)
        for index in range(300):
            value = index % 127 + 1
            turns.append((time.monotonic(), value))
            os.write(cable, bytes([0xB0, 21, value]))
            repl.listen_until(time.monotonic() + 0.023)
        repl.listen_until(time.monotonic() + 0.1)
    repl.close()
    os.close(cable)
    sent = [(at, message[2]) for at, message in repl.messages() if tuple(message[:2]) == (0xB0, 74)]
    delays = sorted(
        (next((at for at, own in sent if at > turned and own == value), float("inf")) - turned) * 1000
        for turned, value in turns
    )
    note(f"median {statistics.median(delays):.1f} ms")
    bench.target("p99", midi.percentile(delays, 99), 20, " ms")


def answer_time(bench: Bench, names: int) -> float:
    repl = Repl(bench, bench.file("names.oct", "".join(f"n{index} = {index}\n" for index in range(names))))
    times = []
    with real_time():
        for index in range(200):
            repl.type(f"x{index % 5} = n7 + {index}")
            pressed = repl.press_enter()
            repl.await_text(b" : Int")
            times.append((time.monotonic() - pressed) * 1000)
    repl.close()
    return statistics.median(times)


def answer(bench: Bench) -> None:
    """from Enter to the answer at the prompt, with the journal and the history written; the median of 200"""
    few, many = answer_time(bench, 10), answer_time(bench, 10_000)
    note(f"with 10 names: {few:.2f} ms")
    bench.target("with 10,000 names", many, 2, " ms")
    bench.target("10,000 names / 10 names", many / few, 2)


def thread_counts(process: int) -> tuple[float, int]:
    """Seconds on a processor, and times woken, over all threads."""
    fields = [task.joinpath("schedstat").read_text().split() for task in Path(f"/proc/{process}/task").iterdir()]
    return sum(int(field[0]) for field in fields) / 1e9, sum(int(field[2]) for field in fields)


def processor(bench: Bench) -> None:
    """four loops to a port for 20 seconds, then 5 seconds at rest"""
    loops = [
        "live beat = |:: $euclid(3, 8, KICK...) | & |:: HAT.... * 16 |",
        "live bass = |:: ss'at([1 6 4 5], cycle)... * 8 |",
        "live keys = |:gate=80: triad(at([1 6 4 5], cycle)).. * 4 |",
        "live lead = |:: for 0~<16 loop rand(1, 8).... end |",
    ]
    repl, used = Repl(bench), []
    for entry, answer_text, seconds in [("\n".join(loops), b"4 voices", 20), (":stop", b"0 voices", 5)]:
        repl.enter(entry, answer_text)
        repl.listen_until(time.monotonic() + 0.5)
        before = thread_counts(repl.process.pid)
        repl.listen_until(time.monotonic() + seconds)
        after = thread_counts(repl.process.pid)
        used.append(((after[0] - before[0]) / seconds * 100, after[1] - before[1]))
    repl.close()
    bench.target("playing, of one core", used[0][0], 3, "%")
    bench.target("at rest, wake-ups of any thread", used[1][1], 0)
