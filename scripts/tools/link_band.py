"""Octave and SuperCollider's LinkClock in one Link session, for the test and the benchmark.

Link finds its peers by multicast, so this runs only under `scripts/offline`.
"""

from __future__ import annotations

import os
import select
import socket
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import midi

PEER_PORT = "57120"


@dataclass
class PeerBeat:
    at: float
    number: int
    bpm: float
    peers: int


@dataclass
class Stroke:
    at: float
    key: int


class Band:
    def __init__(self, octave: str, folder: Path) -> None:
        if [name for _, name in socket.if_nameindex()] != ["lo"]:
            raise SystemExit("Link is only started in a network namespace of its own: use scripts/offline")
        self.command, self.folder = octave, folder
        self.port, self.peer_lines = self.fifo("port"), self.fifo("peer")
        self.chunks: list[tuple[float, bytes]] = []
        self.beats: list[PeerBeat] = []
        self.said = ""
        self.octave: subprocess.Popen[bytes] | None = None
        self.peer: subprocess.Popen[bytes] | None = None

    def fifo(self, name: str) -> int:
        os.mkfifo(self.folder / name)
        return os.open(self.folder / name, os.O_RDWR | os.O_NONBLOCK)

    def start_peer(self, bpm: float) -> None:
        script = str(Path(__file__).with_name("link_peer.scd"))
        quiet = {"QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1"}
        command = ["sclang", "-u", PEER_PORT, script, "peer", str(bpm)]
        self.peer = subprocess.Popen(
            command, cwd=self.folder, env=os.environ | quiet, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self.await_beats(2)

    def tell_peer(self, *message: str) -> None:
        subprocess.run(["oscsend", "127.0.0.1", PEER_PORT, *message], check=True)

    def stop_peer(self) -> None:
        self.tell_peer("/leave")
        self.until("the peer has left", lambda: self.peer is None or self.peer.poll() is not None)

    def start_octave(self, *flags: str) -> None:
        self.chunks, self.said = [], ""
        command = [self.command, "repl", "--port", "raw:port", *flags]
        pipe = subprocess.PIPE
        self.octave = subprocess.Popen(command, cwd=self.folder, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT)

    def enter(self, entry: str, answer: str) -> None:
        assert self.octave and self.octave.stdin
        self.said = ""
        self.octave.stdin.write(f"{entry}\n".encode())
        self.octave.stdin.flush()
        self.until(f"Octave says {answer!r}", lambda: answer in self.said)

    def stop_octave(self) -> None:
        self.enter(":quit", "")
        self.until("Octave has left", lambda: self.octave is None or self.octave.poll() is not None)

    def close(self) -> None:
        for process in filter(None, [self.octave, self.peer]):
            process.kill()
            process.wait()

    def listen(self, seconds: float) -> None:
        output = [self.octave.stdout.fileno()] if self.octave and self.octave.stdout and self.octave.poll() is None else []
        ready = select.select([self.port, self.peer_lines, *output], [], [], seconds)[0]
        now = time.monotonic()
        for source in ready:
            data = os.read(source, 65536)
            if source == self.port:
                self.chunks.append((now, data))
            elif source == self.peer_lines:
                lines = [line.split() for line in data.splitlines()]
                self.beats += [PeerBeat(now, int(number), float(bpm), int(peers)) for number, bpm, peers in lines]
            elif source in output:
                self.said += data.decode(errors="replace")

    def until(self, what: str, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + 60
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited in vain until {what}; Octave said {self.said!r}, the peer {self.beats[-1:]}")
            self.listen(0.1)

    def await_beats(self, count: int) -> None:
        wanted = len(self.beats) + count
        self.until(f"the peer has played {count} beats", lambda: len(self.beats) >= wanted)

    def await_strokes(self, count: int) -> None:
        wanted = len(self.strokes()) + count
        self.until(f"Octave has played {count} notes", lambda: len(self.strokes()) >= wanted)

    def messages(self) -> list[tuple[float, bytes]]:
        found: list[tuple[float, bytes]] = midi.split_stream(self.chunks)
        return found

    def strokes(self) -> list[Stroke]:
        return [Stroke(at, message[1]) for at, message in self.messages() if midi.is_note_on(message)]

    def nearest_beat(self, at: float) -> PeerBeat:
        return min(self.beats, key=lambda beat: abs(beat.at - at))
