"""The language server and the live view."""

from __future__ import annotations

import json
import os
import select
import statistics
import subprocess
import time
from typing import Any

import midi
from harness import Bench, Repl, Timed, clean_rounds, note, real_time
from responding import thread_counts
from timing import p99

Json = dict[str, Any]
URI = "file:///set.oct"
GRID = "live grid = |:bpm=300: 1!1/64 * 64 |"


def long_file() -> str:
    stanza = [
        "// part {0}",
        'riff{0} = "1 [3 5] <6 8>(3,8)" |> every(4, rev) |> off(1/8, up(2))',
        "turn{0}(n) = for i in 0~<4 loop (n + i)... end",
        "verse{0} = |:gate=80: 1.. 3.. [1 3 5]. turn{0}(2) 5. | & riff{0} * 2",
        "",
    ]
    return GRID + "\n" + "".join(line.format(index) + "\n" for index in range(400) for line in stanza)


class Editor:
    """A language client with a long file open, whose server plays to a FIFO."""

    def __init__(self, bench: Bench) -> None:
        path = bench.fifo("lsp.fifo")
        self.port = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        (their_input, self.input), (self.output, their_output) = os.pipe(), os.pipe()
        command = [bench.octave, "lsp", "--port", f"raw:{path}"]
        self.process = subprocess.Popen(command, stdin=their_input, stdout=their_output)
        os.close(their_input)
        os.close(their_output)
        self.chunks: Timed = []
        self.unread = b""
        self.version = 0
        self.send("initialize", {}, id=0)
        self.send("textDocument/didOpen", {"textDocument": {"uri": URI, "version": 0, "text": long_file()}})
        self.await_diagnostics()

    def send(self, method: str, parameters: Json, **more: int) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": parameters, **more}).encode()
        os.write(self.input, b"Content-Length: %d\r\n\r\n%s" % (len(body), body))

    def listen(self, seconds: float) -> None:
        ready = select.select([self.port, self.output], [], [], max(seconds, 0))[0]
        if self.port in ready:
            self.chunks.append((time.monotonic(), os.read(self.port, 65536)))
        if self.output in ready:
            self.unread += os.read(self.output, 65536)

    def listen_until(self, deadline: float) -> None:
        while time.monotonic() < deadline:
            self.listen(deadline - time.monotonic())

    def await_diagnostics(self) -> bytes:
        while b'"version":%d}' % self.version not in self.unread:
            self.listen(1)
        said, self.unread = self.unread, b""
        return said

    def press(self) -> float:
        """Makes a slip in the middle of the file, or mends it, and gives the milliseconds until that is reported."""
        self.version += 1
        is_slip = self.version % 2 == 1
        edges = {"start": {"line": 1002, "character": 11}, "end": {"line": 1002, "character": 11 + (not is_slip)}}
        change = {"range": edges, "text": "q" if is_slip else ""}
        pressed = time.monotonic()
        self.send(
            "textDocument/didChange",
            {"textDocument": {"uri": URI, "version": self.version}, "contentChanges": [change]},
        )
        if (b"means nothing" in self.await_diagnostics()) != is_slip:
            raise RuntimeError("the diagnostics are not those of the text")
        return (time.monotonic() - pressed) * 1000

    def close(self) -> None:
        os.close(self.input)
        self.process.wait()
        os.close(self.output)
        os.close(self.port)


def perform(bench: Bench, types: bool) -> tuple[float, list[float]]:
    editor, delays = Editor(bench), []
    with real_time():
        start = {"line": 0, "character": 0}
        run = {"command": "octave.run", "arguments": [URI, {"start": start, "end": {**start, "character": 1}}]}
        editor.send("workspace/executeCommand", run, id=1)
        for _ in range(100):
            next_key = time.monotonic() + 0.1
            if types:
                delays.append(editor.press())
            editor.listen_until(next_key)
    editor.close()
    return p99(midi.split_stream(editor.chunks)), delays


def typing(bench: Bench) -> None:
    """ten keys a second in a file of 2,000 lines, while a loop of that file plays with its words lit"""
    rounds = clean_rounds(lambda: (perform(bench, False)[0], *perform(bench, True)))
    still, busy = statistics.median(row[0] for row in rounds), statistics.median(row[1] for row in rounds)
    delays = sorted(delay for figures in rounds for delay in figures[2])
    note(f"from a key to its errors: median {statistics.median(delays):.1f} ms")
    bench.target("from a key to its errors, p95", midi.percentile(delays, 95), 30, " ms")
    note(f"p99 distance from the grid: {still:.0f} µs untouched, {busy:.0f} µs while typing")
    bench.target("typing / untouched", busy / still, 1.5)


def view(bench: Bench) -> None:
    """six loops for 10 seconds in a window of 200 by 40, with and without the view; then at rest"""
    loops = [GRID, 'live beat = "bd*4, [~ sd]*2, hh*16?"', 'live keys = chords("<I vi IV V>") |> struct("x(5,8)")']
    loops += [f'live v{index} = "[1 <3 5>]*2 8(3,8)" |> off(1/8, up({index}))' for index in range(2, 5)]

    def play(*flags: str) -> tuple[float, float, int]:
        repl = Repl(bench, *flags)
        with real_time():
            repl.enter("\n".join(loops), b"6 voices")
            before = thread_counts(repl.process.pid)[0]
            for _ in range(100):
                repl.listen_until(time.monotonic() + 0.1)
                # Adding to a long screen would make the probe itself late.
                repl.screen = b""
            used = (thread_counts(repl.process.pid)[0] - before) * 10
            distance = p99(repl.messages())
            repl.enter(":stop", b"0 voices")
            repl.listen_until(time.monotonic() + 0.5)
            woken = thread_counts(repl.process.pid)[1]
            repl.listen_until(time.monotonic() + 2)
            woken = thread_counts(repl.process.pid)[1] - woken
        repl.close()
        return used, distance, woken

    rounds = clean_rounds(lambda: (*play(), *play("--view")))
    plain, plain_grid, _, shown, shown_grid, woken = (statistics.median(column) for column in zip(*rounds, strict=True))
    note(f"without: {plain:.1f}% of a core, {plain_grid:.0f} µs from the grid; with: {shown:.1f}%, {shown_grid:.0f} µs")
    bench.target("the view, of one core", shown - plain, 5, "%")
    bench.target("the grid with the view / without", shown_grid / plain_grid, 1.5)
    bench.target("at rest, wake-ups of any thread", woken, 0)
