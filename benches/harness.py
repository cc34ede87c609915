"""What the measures share: scratch files, targets, load, and a REPL in a pseudo-terminal."""

from __future__ import annotations

import contextlib
import fcntl
import os
import pty
import select
import struct
import subprocess
import termios
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import midi

Timed = list[tuple[float, bytes]]
Found = TypeVar("Found")

ROUNDS = 7
# The share of a core that a virtual machine's host may take from a round.
MOST_STOLEN = 0.02
TRIES = 3


class Disturbed(Exception):
    """The host took too much from every round."""


def stolen_seconds() -> float:
    """For how long the host of a virtual machine has kept its cores from it."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def clean_rounds(play: Callable[[], Found], wanted: int = ROUNDS) -> list[Found]:
    """What so many rounds give. One from which the host took too much is played again, up to a point."""
    found: list[Found] = []
    for _ in range(wanted * TRIES):
        started, stolen = time.monotonic(), stolen_seconds()
        result = play()
        if stolen_seconds() - stolen <= MOST_STOLEN * (time.monotonic() - started):
            found.append(result)
        if len(found) == wanted:
            return found
    if not found:
        raise Disturbed
    note(f"only {len(found)} of {wanted * TRIES} rounds were undisturbed")
    return found


@dataclass
class Bench:
    octave: str
    floor: str
    folder: Path
    met: int = 0
    missed: int = 0

    def npm_peer(self, name: str, *packages: str) -> Path:
        """Its folder, which is filled the first time."""
        folder = Path(self.floor).parent / name
        if not folder.exists():
            subprocess.run(["npm", "install", "--silent", "--ignore-scripts", "--prefix", folder, *packages], check=True)
        return folder

    def file(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def fifo(self, name: str) -> str:
        path = self.folder / name
        path.unlink(missing_ok=True)
        os.mkfifo(path)
        return str(path)

    def target(self, what: str, found: float, most: float, unit: str = "") -> None:
        is_met = found <= most
        self.met, self.missed = self.met + is_met, self.missed + (not is_met)
        print(f"  {'met   ' if is_met else 'MISSED'} {what}: {found:.2f}{unit} (at most {most:g}{unit})", flush=True)


def note(text: str) -> None:
    print(f"         {text}", flush=True)


def onsets(messages: Timed, channel: int = 1) -> Timed:
    return [(at, message) for at, message in messages if midi.is_note_on(message) and message[0] & 15 == channel - 1]


@contextlib.contextmanager
def busy(count: int) -> Iterator[None]:
    hogs = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(count)]
    try:
        yield
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


@contextlib.contextmanager
def real_time() -> Iterator[None]:
    """Makes the measuring side prompt, where the system allows. What it starts does not inherit that."""
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(90))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


class Repl:
    """`octave repl` in a pseudo-terminal, playing to a FIFO."""

    def __init__(self, bench: Bench, *arguments: str) -> None:
        path = bench.fifo("repl.fifo")
        self.port = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        self.terminal, inner = pty.openpty()
        fcntl.ioctl(inner, termios.TIOCSWINSZ, struct.pack("4H", 40, 200, 0, 0))
        self.process = subprocess.Popen(
            [bench.octave, "repl", "--port", f"raw:{path}", *arguments],
            stdin=inner, stdout=inner, stderr=inner, env={**os.environ, "TERM": "xterm"},
        )
        os.close(inner)
        self.chunks: Timed = []
        self.screen = b""
        self.await_text(b"> ", patience=120)

    def listen(self, seconds: float) -> bool:
        """Reads whatever comes first within `seconds`, and tells whether anything did."""
        ready = select.select([self.port, self.terminal], [], [], max(seconds, 0))[0]
        if self.port in ready:
            self.chunks.append((time.monotonic(), os.read(self.port, 65536)))
        if self.terminal in ready:
            self.screen += os.read(self.terminal, 65536)
        return bool(ready)

    def listen_until(self, deadline: float) -> None:
        while time.monotonic() < deadline:
            self.listen(deadline - time.monotonic())

    def await_text(self, text: bytes, patience: float = 20) -> None:
        deadline = time.monotonic() + patience
        while text not in self.screen:
            if not self.listen(deadline - time.monotonic()):
                raise TimeoutError(f"no {text!r} in {self.screen[-400:]!r}")
        self.screen = self.screen.partition(text)[2]

    def type(self, text: str) -> None:
        """Types a line, without Enter, and waits until it has been drawn."""
        os.write(self.terminal, f"\x1b[200~{text}\x1b[201~".encode())
        self.listen_until(time.monotonic() + 0.02)
        self.screen = b""

    def press_enter(self) -> float:
        pressed = time.monotonic()
        os.write(self.terminal, b"\r")
        return pressed

    def enter(self, text: str, answer: bytes) -> None:
        self.type(text)
        self.press_enter()
        self.await_text(answer)

    def messages(self) -> Timed:
        return midi.split_stream(self.chunks)

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()
        os.close(self.port)
        os.close(self.terminal)
