"""The web page in Chromium."""

from __future__ import annotations

import json
from pathlib import Path
from subprocess import PIPE, run

from harness import Bench, note

ROOT = Path(__file__).resolve().parents[1]


def page(bench: Bench) -> None:
    """The first sound over a slow line, the conformance cases, the example sets while typing, and a key's errors."""
    run([ROOT / "scripts" / "build-web"], check=True, capture_output=True)
    found = json.loads(run(["node", ROOT / "web" / "bench.js", bench.octave], check=True, stdout=PIPE).stdout)
    first, errors, cases = found["first"], found["errors"], found["cases"]
    note(f"{first['bytes'] / 1e6:.2f} MB; {first['seconds'] / first['onTheLine']:.2f} times what the line alone takes")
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
