"""Measure Octave beside its peers, in one run. `scripts/bench` sets this up."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts" / "tools"))

import building
import editing
import following
import importing
import ordinary
import patterns
import responding
import scaling
import sound

import timing
from harness import Bench, note

MEASURES: dict[str, Callable[[Bench], None]] = {
    "grid": timing.grid,
    "loaded": timing.loaded,
    "unprivileged": timing.unprivileged,
    "rtkit": ordinary.realtime_kit,
    "drift": timing.drift,
    "first-note": responding.first_note,
    "late-edit": responding.late_edit,
    "answer": responding.answer,
    "processor": responding.processor,
    "typing": editing.typing,
    "view": editing.view,
    "build": building.against_abc2midi,
    "million": building.million,
    "patterns": patterns.against_strudel,
    "far-bars": patterns.far_and_long,
    "dense": timing.dense,
    "import": importing.fidelity,
    "import-speed": importing.speed,
    "render": sound.render,
    "sounds": sound.sounds,
    "latency": sound.latency,
    "sixteen-parts": sound.sixteen_parts,
    "tenfold": scaling.tenfold,
    "eight-hours": building.eight_hours,
    "follow": following.follow,
    "follow-jitter": following.follow_jitter,
}


def stolen_seconds() -> float:
    """For how long the host of a virtual machine has kept its cores from it."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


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
        for name in arguments.measures or MEASURES:
            print(f"\n{name}: {(MEASURES[name].__doc__ or '').strip()}", flush=True)
            started, stolen = time.monotonic(), stolen_seconds()
            MEASURES[name](bench)
            if (share := (stolen_seconds() - stolen) / (time.monotonic() - started)) >= 0.005:
                note(f"the machine's host took {share:.1%} of a core meanwhile")
    print(f"\n{bench.met} targets met, {bench.missed} missed")
    return int(bench.missed > 0)


sys.exit(main())
