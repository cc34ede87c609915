"""Measure Octave beside its peers, in one run. `scripts/bench` sets this up."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import io
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts" / "tools"))

import building
import editing
import following
import fonts
import importing
import linked
import ordinary
import page
import patterns
import responding
import scaling
import shaping
import sound


import timing
from harness import MOST_STOLEN, Bench, Disturbed, clean_rounds


def in_one_round(measure: Callable[[Bench], None]) -> Callable[[Bench], None]:
    """For a timed measure with no rounds of its own: only a run that the host left alone counts."""

    def attempt(bench: Bench) -> tuple[Bench, str]:
        own = dataclasses.replace(bench)
        with contextlib.redirect_stdout(io.StringIO()) as said:
            measure(own)
        return own, said.getvalue()

    def run(bench: Bench) -> None:
        [(own, said)] = clean_rounds(lambda: attempt(bench), 1)
        bench.met, bench.missed = own.met, own.missed
        print(said, end="", flush=True)

    run.__doc__ = measure.__doc__
    return run


MEASURES: dict[str, Callable[[Bench], None]] = {
    "grid": timing.grid,
    "loaded": timing.loaded,
    "unprivileged": timing.unprivileged,
    "rtkit": ordinary.realtime_kit,
    "drift": in_one_round(timing.drift),
    "first-note": in_one_round(responding.first_note),
    "late-edit": in_one_round(responding.late_edit),
    "knob": in_one_round(responding.knob),
    "answer": in_one_round(responding.answer),
    "processor": responding.processor,
    "typing": editing.typing,
    "view": editing.view,
    "million": in_one_round(building.million),
    "patterns": in_one_round(patterns.against_strudel),
    "far-bars": in_one_round(patterns.far_and_long),
    "dense": timing.dense,
    "fading": timing.fading,
    "import": importing.fidelity,
    "import-speed": in_one_round(importing.speed),
    "render": in_one_round(sound.render),
    "sounds": sound.sounds,
    "saws": in_one_round(shaping.saws),
    "aliases": shaping.aliases,
    "callback": shaping.callback,
    "folders": in_one_round(shaping.folders),
    "fonts": fonts.beside_fluidsynth,
    "latency": in_one_round(sound.latency),
    "sixteen-parts": in_one_round(sound.sixteen_parts),
    "tenfold": scaling.tenfold,
    "eight-hours": in_one_round(building.eight_hours),
    "follow": in_one_round(following.follow),
    "follow-jitter": in_one_round(following.follow_jitter),
    "link": in_one_round(linked.link),
    "page": page.page,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("octave", type=os.path.abspath)
    parser.add_argument("floor", type=os.path.abspath)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"any of {', '.join(MEASURES)}; default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures) - set(MEASURES):
        parser.error(f"no such measure: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(XDG_STATE_HOME=folder, QT_QPA_PLATFORM="offscreen", QTWEBENGINE_DISABLE_SANDBOX="1")
        bench = Bench(arguments.octave, arguments.floor, Path(folder))
        disturbed = 0
        for name in arguments.measures or MEASURES:
            print(f"\n{name}: {(MEASURES[name].__doc__ or '').strip()}", flush=True)
            try:
                MEASURES[name](bench)
            except Disturbed:
                disturbed += 1
                print(f"  could not be measured: the host took over {MOST_STOLEN:.0%} of a core from every round", flush=True)
    print(f"\n{bench.met} targets met, {bench.missed} missed; {disturbed} measures could not be made")
    return int(bench.missed + disturbed > 0)


sys.exit(main())
