"""Whether cost grows with the work."""

from __future__ import annotations

import os
import statistics
import subprocess
from collections.abc import Callable

from harness import Bench, note


def lines(count: int, line: str) -> str:
    return "".join(line.format(index=index, degree=index % 7 + 1) + "\n" for index in range(count))


# Each with its smaller size, and the script of any size.
SCRIPTS: dict[str, tuple[int, Callable[[int], str]]] = {
    "queued sections": (1000, lambda count: lines(count, "s{index} = |:: {degree}.. |")),
    "those among loop edits": (1000, lambda count: lines(count, "s{index} = |:: 1.. |\nlive a = |:: {degree}.. |")),
    "unknown names": (1000, lambda count: lines(count, "name{index:05} = 1") + lines(count, "nam{index:05}x")),
    "drum loops": (100, lambda count: lines(count, "live d{index} = |:: KICK.. HAT.. |") + ":wait 16\n"),
    "a = a ++ b": (1000, lambda count: ":begin\nb = |:: 1.. * 4 |\na = b\n" + lines(count, "a = a ++ b") + ":end\n"),
}


def processor_time(command: list[str]) -> float:
    """In milliseconds."""
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise RuntimeError(f"{command} failed")
    return (usage.ru_utime + usage.ru_stime) * 1000


def tenfold(bench: Bench) -> None:
    """processor time for ten times the entries; the median of 7 runs"""
    for name, (size, script) in SCRIPTS.items():
        paths = [bench.file(f"{count}.session", script(count)) for count in (size, size * 10)]
        rounds = [[processor_time([bench.octave, "repl", "--offline", path]) for path in paths] for _ in range(7)]
        small, large = (statistics.median(column) for column in zip(*rounds, strict=True))
        note(f"{size:,}: {small:.1f} ms; {size * 10:,}: {large:.0f} ms")
        bench.target(name, large / small, 13)
