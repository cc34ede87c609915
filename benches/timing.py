"""How far notes land from an even grid."""

from __future__ import annotations

import itertools
import statistics
import subprocess
import sys
import time
from pathlib import Path

import midi
from harness import Bench, Repl, Timed, busy, clean_rounds, note, onsets, real_time

PEERS = Path(__file__).resolve().parent / "peers"
STEP = 0.0125
NOTES = 320
PERCENTILES = {"median": 50, "p90": 90, "p99": 99}
# The same user and files, but with no way to real-time priority.
UNPRIVILEGED = ["prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice"]


def p99(messages: Timed, step: float = STEP) -> float:
    return midi.percentile(midi.timing_errors(onsets(messages), step), 99)


def players(bench: Bench) -> dict[str, list[str]]:
    even = bench.file("even.oct", f"main = |:bpm=300: 1!1/64 * {NOTES} |")
    return {
        "limit": [bench.floor, "{}", str(NOTES)],
        "Octave": [bench.octave, "play", even, "--port", "raw:{}"],
        "SuperCollider": ["sclang", str(PEERS / "grid.scd"), "{}", str(NOTES)],
        "mido": [sys.executable, str(PEERS / "grid_mido.py"), "{}", str(NOTES)],
    }


def compare(title: str, commands: dict[str, list[str]]) -> dict[str, dict[str, float]]:
    """For each player and each percentile, the median of several short rounds, in which the players take turns."""

    def errors(name: str) -> list[float]:
        messages, _ = midi.capture(commands[name], 60, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        if len(onsets(messages)) != NOTES:
            raise RuntimeError(f"{name} played {len(onsets(messages))} notes of {NOTES}")
        return midi.timing_errors(onsets(messages), STEP)

    rounds, figures = clean_rounds(lambda: {name: errors(name) for name in commands}), {}
    for name in commands:
        figures[name] = {
            label: statistics.median(midi.percentile(played[name], percent) for played in rounds)
            for label, percent in PERCENTILES.items()
        }
        note(f"{title}, {name}: " + ", ".join(f"{label} {found:.0f} µs" for label, found in figures[name].items()))
    return figures


def grid(bench: Bench) -> None:
    """distance from the grid, 80 notes a second to a FIFO"""
    for title, hogs, allowed in [("idle", 0, 1.25), ("busy", 4, 2)]:
        with busy(hogs):
            found = compare(title, players(bench))
        bench.target(f"{title}, p99, Octave / limit", found["Octave"]["p99"] / found["limit"]["p99"], allowed)
        for label in PERCENTILES:
            bench.target(f"{title}, {label}, Octave / SuperCollider", found["Octave"][label] / found["SuperCollider"][label], 1)


def unprivileged(bench: Bench) -> None:
    """the same without real-time priority"""
    commands = {name: UNPRIVILEGED + players(bench)[name] for name in ("Octave", "mido")}
    for title, hogs in [("idle", 0), ("busy", 4)]:
        with busy(hogs):
            found = compare(title, commands)
        bench.target(f"{title}, p99, Octave / mido", found["Octave"]["p99"] / found["mido"]["p99"], 1)


def with_loops(bench: Bench, others: int) -> tuple[float, float]:
    """The p99 of one even loop among `others`, and the mean time of the slow entries made meanwhile."""
    loops = ["live grid = |:bpm=300: 1!1/64 * 64 |"]
    loops += [f"live v{index} = |:: for 0~<8 loop rand(1, 14)... end |" for index in range(others)]
    repl, evaluations = Repl(bench), [0.0]
    with real_time():
        repl.enter("\n".join(loops), b"voice")
        for _ in range(int(NOTES * STEP)):
            second = time.monotonic() + 1
            if others:
                repl.type("slow = len([for i in 0~<4000000 loop i * i % 7 end])")
                pressed = repl.press_enter()
                repl.await_text(b"slow : Int")
                evaluations.append(time.monotonic() - pressed)
            repl.listen_until(second)
    repl.close()
    return p99(repl.messages()), sum(evaluations) / max(len(evaluations) - 1, 1)


def loaded(bench: Bench) -> None:
    """the same while 15 loops play and a slow entry is evaluated every second"""
    rounds = clean_rounds(lambda: (with_loops(bench, 0)[0], *with_loops(bench, 14)))
    quiet, crowded, slow = (statistics.median(column) for column in zip(*rounds))
    note(f"one loop: {quiet:.0f} µs; 15 loops and an entry of {slow * 1000:.0f} ms each second: {crowded:.0f} µs")
    bench.target("loaded / quiet", crowded / quiet, 2)


def drift(bench: Bench) -> None:
    """ten minutes, with a change of tempo every half minute"""
    tempos = [97, 140, 173, 61, 211] * 4
    script = "live a = |:: 1.... * 4 |\n" + "".join(f":bpm {bpm}\n:wait {bpm // 2}\n" for bpm in tempos)
    steps = [15 / bpm for bpm in tempos for _ in range(bpm // 2 * 4)]
    command = [bench.octave, "repl", bench.file("drift.session", script), "--port", "raw:{}"]
    messages, _ = midi.capture(command, 700, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    ideal = itertools.accumulate(steps[:-1], initial=0.0)
    offsets = [(at - due) * 1e6 for (at, _), due in zip(onsets(messages), ideal, strict=True)]
    middle = statistics.median(offsets)
    jitter = midi.percentile(sorted(abs(offset - middle) for offset in offsets), 99)
    # The first and the last 150 seconds have the same tempos, so the probe wakes alike in both.
    quarter = len(offsets) // 4
    moved = abs(statistics.median(offsets[-quarter:]) - statistics.median(offsets[:quarter]))
    note(f"{len(offsets)} notes; p99 distance from the ideal times: {jitter:.0f} µs")
    bench.target("drift from the first quarter to the last", moved, round(jitter), " µs")


def among(bench: Bench, others: str, last_answer: bytes) -> tuple[float, float]:
    """The p99 of one even loop, alone and with `others` entered beside it."""

    def distance(entries: str, answer: bytes) -> float:
        repl = Repl(bench, "--bpm", "300")
        with real_time():
            repl.enter(f'live grid = "1*64"\n{entries}', answer)
            repl.listen_until(time.monotonic() + NOTES * STEP)
        repl.close()
        return p99(repl.messages())

    rounds = clean_rounds(lambda: (distance("", b"loops from"), distance(others, last_answer)))
    quiet, crowded = (statistics.median(column) for column in zip(*rounds, strict=True))
    note(f"one loop: {quiet:.0f} µs; with the others: {crowded:.0f} µs")
    return quiet, crowded


def dense(bench: Bench) -> None:
    """the same among 15 dense pattern loops"""
    line = '"[1 <3 5>]*4, 8(5,16)" |> off(1/16, up({})) |> sometimes(ply(2)) |> cutoff=sine(30, 100)'
    loops = "".join(f"live p{index} = {line.format(index % 5 + 2)}\n" for index in range(13))
    loops += 'live drums = "bd*4, hh*16?, [~ sd]*2" |> velocity=noise(60, 110)\n'
    quiet, crowded = among(bench, loops, b"loops from")
    bench.target("dense / quiet", crowded / quiet, 2)


def fading(bench: Bench) -> None:
    """the same among 15 loops that fade, while 100 cues wait and are made"""
    names = [f"p{index}" for index in range(14)]
    loops = "".join(f'live {name} = "[1 <3 5>]*4"\n' for name in names) + ":fade 20 8\n"
    cues = "".join(f":after {index % 4 + 1} :fade {names[index % 14]} {index % 80 + 20} 2\n" for index in range(100))
    quiet, crowded = among(bench, loops + cues, b"cued for")
    bench.target("fading / quiet", crowded / quiet, 2)
