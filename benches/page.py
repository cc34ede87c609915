"""The web page in Chromium."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from subprocess import PIPE, run

from harness import Bench, note

ROOT = Path(__file__).resolve().parents[1]


def strudel_page(bench: Bench) -> Path:
    folder = bench.npm_peer("strudel-page", "@strudel/repl@1.2.3")
    files = folder / "node_modules" / "@strudel" / "repl" / "dist"
    shutil.copy(ROOT / "benches" / "peers" / "strudel.html", files / "index.html")
    return files


def page(bench: Bench) -> None:
    """The first sound over a slow line, the conformance cases, the example sets while typing, and a key's errors."""
    run([ROOT / "scripts" / "build-web"], check=True, capture_output=True)
    measured = run(["node", ROOT / "web" / "bench.js", bench.octave, strudel_page(bench)], check=True, stdout=PIPE)
    found = json.loads(measured.stdout)
    first, peer, errors, cases = found["first"], found["peer"], found["errors"], found["cases"]
    note(f"{first['bytes'] / 1e6:.2f} MB; Strudel's editor has {peer['bytes'] / 1e6:.2f} MB, and takes {peer['seconds']:.2f} s")
    note(f"the first sound takes {first['seconds'] / peer['seconds']:.2f} times as long as Strudel's")
    bench.target("from opening the page at 10 Mbit/s to the first sound", first["seconds"], 3, " s")
    note(f"{cases['count']} cases and examples. {' '.join(cases['differing'])}")
    bench.target("those that differ from the terminal", len(cases["differing"]), 0)
    for played in found["sets"]:
        faults = played["late"] + played["lost"] + played["complaints"]
        if faults:
            note(json.dumps(played))
        bench.target(f"{played['name']}: late or lost notes, and warnings, in a minute of typing", faults, 0)
    note(f"the worst of 30 keys took {errors['worst']:.0f} ms")
    bench.target("from a key to its errors in 200 lines, at the median", errors["median"], 50, " ms")
