"""The speed of patterns."""

from __future__ import annotations

import statistics
import subprocess
from pathlib import Path

import midi
from building import medians
from harness import Bench, note

# Each in Octave's spelling and in Strudel's, and the bars for Strudel to work out.
PATTERNS: dict[str, tuple[str, str, int]] = {
    "a row": ('"1 3 5 8"', 'mini("1 3 5 8")', 6000),
    "a beat": ('"1*4, [~ <2 3>]*2, [~ 4]*4"', 'mini("1*4, [~ <2 3>]*2, [~ 4]*4")', 1200),
    "nested": (
        '"<1 [2 3]>(5,8,<0 2>) {4 5 6}%4 [7@3 [8 9]*2]"',
        'mini("<1 [2 3]>(5,8,<0 2>) {4 5 6}%4 [7@3 [8 9]*2]")',
        600,
    ),
    "with steps": (
        '"<1 3> [5 8]*2" |> off(1/8, up(12)) |> fill(4, rev) |> ply("<1 2>")',
        'mini("<1 3> [5 8]*2").off(1/8, x => x.add(12)).lastOf(4, x => x.rev()).ply(mini("<1 2>"))',
        600,
    ),
    "deeply layered": (
        (
            '"[1 <2 3>]*2 4(3,8), <5 [6 7]>" |> every(3, rev) |> off(1/8, up(7)) |> superimpose(fast(2) |> up(14))'
            ' |> up("<0 5>") |> palindrome |> off(1/4, up(28)) |> mask("x x x <x ~>")'
        ),
        (
            'mini("[1 <2 3>]*2 4(3,8), <5 [6 7]>").firstOf(3, x => x.rev()).off(1/8, x => x.add(7))'
            '.superimpose(x => x.fast(2).add(14)).add(mini("<0 5>")).palindrome().off(1/4, x => x.add(28))'
            '.mask(mini("1 1 1 <1 0>"))'
        ),
        120,
    ),
}
LAYERED = PATTERNS["deeply layered"][0]


def build(bench: Bench, pattern: str, bars: int) -> list[str]:
    program = bench.file(f"{bars}-{len(pattern)}.oct", f"scale = /C 2 CHROM/\nmain = ({pattern}) * {bars}\n")
    return [bench.octave, "build", program, "-o", str(bench.folder / "ours.mid")]


def against_strudel(bench: Bench) -> None:
    """notes a second, as a whole `octave build` beside Strudel's queries alone, once warm; the median of 3"""
    folder = bench.npm_peer("strudel", "@strudel/core@1.2.2", "@strudel/mini@1.2.2")
    script = Path(__file__).with_name("peers") / "strudel.mjs"
    for name, (ours, theirs, bars) in PATTERNS.items():
        command = ["node", str(script), str(folder), str(bars), theirs]
        ratios = []
        for _ in range(3):
            count, seconds = map(float, subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).split()[-2:])
            our_rate = count * 20 / medians([build(bench, ours, bars * 20)], 1)[0] * 1000
            ratios.append((our_rate / (count / seconds), our_rate, count / seconds))
        medians([build(bench, ours, bars)], 1)
        # A late copy reaches back into bar -1, where Strudel's `firstOf` and `lastOf` are silent.
        if abs(len(midi.read_song((bench.folder / "ours.mid").read_bytes()).notes) - count) > count / bars:
            raise RuntimeError(f"{name}: the two do not give the same number of notes")
        ratio, our_rate, their_rate = statistics.median_low(ratios)
        note(f"{name}: Octave {our_rate:,.0f}, Strudel {their_rate:,.0f}: {ratio:.0f} times")
        bench.target("Strudel's speed / ours", 1 / ratio * 100, 5, "%")


def far_and_long(bench: Bench) -> None:
    """the deeply layered pattern at bar one million, and for ten times the bars; the median of 9 runs"""
    near, long = medians([build(bench, LAYERED, 600), build(bench, LAYERED, 6000)], 9)
    first, far = medians([build(bench, f"{LAYERED} |> early({bars})", 2400) for bars in (0, 1_000_008)], 9)
    note(f"600 bars: {near:.0f} ms; 6,000: {long:.0f} ms")
    bench.target("6,000 bars / 600", long / near, 12)
    bench.target("from bar 1,000,008 / from bar 0", far / first, 1.2)
