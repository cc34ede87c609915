"""Importing real MIDI files, beside midi2abc with abc2midi. mido reads them all."""

from __future__ import annotations

import bisect
import re
import statistics
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import mido
from building import medians
from harness import Bench, note

FOLDERS = ["/usr/share/games/openttd/baseset/openmsx", "/usr/share/games/simutrans/music"]
TICK = 1 / 960
THIRTY_SECOND = 1 / 8

# Two of the files have a key signature that mido refuses.
mido.midifiles.meta.MetaSpec_key_signature.decode = lambda *_: None


class Note(NamedTuple):
    start: float
    end: float
    velocity: int


# By channel and key, in order.
Notes = dict[tuple[int, int], list[Note]]


def read_notes(path: Path) -> Notes:
    """In beats. A key that is struck while it sounds ends there, and struck twice at once it is one note."""
    file, tick = mido.MidiFile(path, clip=True), 0
    notes: Notes = defaultdict(list)
    # For each key that is down, whether it was taken from another note.
    down: dict[tuple[int, int], bool] = {}
    for message in mido.merge_tracks(file.tracks):
        tick += message.time
        if message.type == "control_change" and (message.control == 120 or message.control >= 123):
            beat = tick / file.ticks_per_beat
            for place in [place for place in down if place[0] == message.channel and notes[place][-1].start < beat]:
                notes[place][-1] = notes[place][-1]._replace(end=beat)
                del down[place]
        if message.type not in ("note_on", "note_off"):
            continue
        place, beat = (message.channel, message.note), tick / file.ticks_per_beat
        is_struck, was_down = message.type == "note_on" and message.velocity > 0, place in down
        is_new = place in notes and notes[place][-1].start == beat
        if is_new and is_struck:
            notes[place][-1] = Note(beat, beat, message.velocity)
            down.setdefault(place, False)
        elif is_new and down.get(place):
            down[place] = False
        else:
            if was_down:
                notes[place][-1] = notes[place][-1]._replace(end=beat)
                del down[place]
            if is_struck:
                notes[place].append(Note(beat, beat, message.velocity))
                down[place] = was_down
    for place in down:
        notes[place][-1] = notes[place][-1]._replace(end=tick / file.ticks_per_beat)
    return notes


def count(notes: Notes) -> int:
    return sum(map(len, notes.values()))


def in_place(original: Notes, rebuilt: Notes) -> int:
    """Each rebuilt note answers for one original at most."""
    found = 0
    for place, notes in original.items():
        starts, unused = [other.start for other in rebuilt.get(place, [])], 0
        for own in notes:
            unused = max(unused, bisect.bisect_left(starts, own.start - THIRTY_SECOND))
            if unused < len(starts) and starts[unused] <= own.start + THIRTY_SECOND:
                found, unused = found + 1, unused + 1
    return found


def identical(original: Notes, rebuilt: Notes) -> int:
    pairs = (pair for place, notes in original.items() for pair in zip(notes, rebuilt.get(place, []), strict=False))
    return sum(a.velocity == b.velocity and max(abs(a.start - b.start), abs(a.end - b.end)) <= TICK * 1.001 for a, b in pairs)


def round_trip(bench: Bench, file: Path, *flags: str) -> tuple[str, Notes] | None:
    source, built = bench.folder / "imported.oct", bench.folder / "rebuilt.mid"
    for command in (["import", file, "-o", source, "--force", *flags], ["check", source], ["build", source, "-o", built]):
        ran = subprocess.run([bench.octave, *map(str, command)], capture_output=True, check=False)
        if ran.returncode != 0 or ran.stderr and command[0] != "import":
            note(f"{file.name} {' '.join(flags)}: {ran.stderr.decode()[:300]}")
            return None
    return source.read_text(), read_notes(built)


def through_abc(bench: Bench, file: Path) -> Notes:
    """abc2midi chooses its own channels, so they are all taken as one."""
    abc, built = bench.folder / "peer.abc", bench.folder / "peer.mid"
    built.unlink(missing_ok=True)
    for command in (["midi2abc", "-f", str(file), "-o", str(abc)], ["abc2midi", str(abc), "-o", str(built)]):
        if subprocess.run(command, capture_output=True, check=False, timeout=60).returncode < 0:
            return {}
    return on_one_channel(read_notes(built)) if built.exists() else {}


def on_one_channel(notes: Notes) -> Notes:
    merged: Notes = defaultdict(list)
    for (_, key), own in notes.items():
        merged[0, key] = sorted(merged[0, key] + own)
    return merged


def real_files() -> list[Path]:
    files = sorted(file for folder in FOLDERS for file in Path(folder).glob("*.mid"))
    if not files:
        raise RuntimeError("install openttd-openmsx and simutrans-data")
    return files


def fidelity(bench: Bench) -> None:
    """a round trip of the files of openttd-openmsx and simutrans-data"""
    failed, wrong, lost = 0, 0, 0
    placed: list[float] = []
    sizes: list[float] = []
    peer: list[float] = []
    for file in real_files():
        original, exact, tidy = read_notes(file), round_trip(bench, file, "--exact"), round_trip(bench, file)
        peer.append(in_place(on_one_channel(original), through_abc(bench, file)) / count(original) * 100)
        if exact is None or tidy is None:
            failed += 1
            continue
        wrong += count(original) - identical(original, exact[1])
        lost += count(original) - count(tidy[1])
        placed.append(in_place(original, tidy[1]) / count(original) * 100)
        sizes.append(len(re.sub(" +", " ", tidy[0])) / count(original))
    note(f"{len(peer)} files; in place through midi2abc: median {statistics.median(peer):.0f}%, worst {min(peer):.0f}%")
    bench.target("files that fail to import, check or build", failed, 0)
    bench.target("--exact: notes that differ", wrong, 0)
    bench.target("default: notes lost", lost, 0)
    bench.target("default: notes over a 32nd from their place, in the worst file", 100 - min(placed), 3, "%")
    bench.target("default: characters for each note, median", statistics.median(sizes), 6)


def speed(bench: Bench) -> None:
    """the same files, each the median of 9 runs; then ten times the notes"""

    def ours(file: Path) -> list[str]:
        return [bench.octave, "import", str(file), "-o", str(bench.folder / "imported.oct")]

    times = medians([ours(file) for file in real_files()], 9)
    note(f"the median file: {statistics.median(times):.1f} ms")
    bench.target("the slowest file", max(times), 50, " ms")
    for bars in (1000, 10_000):
        text = f'main = ("[1 | 3 | 5 | 8]*8?, bd(3,8) hh*4?" |> humanize(30, 20) |> cutoff=sine(0, 20)) * {bars}'
        subprocess.run([bench.octave, "build", bench.file(f"{bars}.oct", text)], check=True)
    few, many = medians([ours(bench.folder / f"{bars}.mid") for bars in (1000, 10_000)], 5)
    bench.target("10,000 bars / 1,000", many / few, 12)
