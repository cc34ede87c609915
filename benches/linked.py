"""Octave beside a SuperCollider LinkClock in one Link session."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "scripts" / "tools"))

from harness import Bench, note, real_time
from link_band import Band

SECONDS = 120
TEMPOS = [133.0, 97.5, 150.0, 121.0, 174.0, 88.0, 140.0, 110.0, 128.0, 160.0, 105.0]


def link(bench: Bench) -> None:
    """Two minutes on a shared beat, with a change of tempo every ten seconds from either side in turn."""
    offline = Path(__file__).resolve().parents[1] / "scripts" / "offline"
    # `scripts/bench` leaves the build that has Link beside the other peers.
    command = [str(offline), sys.executable, "-B", __file__, str(Path(bench.floor).with_name("octave-link"))]
    apart: list[float] = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    sizes = sorted(abs(each) for each in apart)
    quarter = len(apart) // 4
    note(f"{len(apart)} beats; the 90th percentile is {sizes[len(sizes) * 9 // 10]:.2f} ms")
    bench.target("our beats from the peer's, at the median", statistics.median(sizes), 1, " ms")
    drift = statistics.median(apart[-quarter:]) - statistics.median(apart[:quarter])
    bench.target("drift from the first quarter to the last", abs(drift), 0.5, " ms")


def play(band: Band) -> list[float]:
    """How much later than the peer's each of our beats is, in milliseconds."""
    band.start_peer(120)
    band.start_octave("--link")
    band.enter('live a = "1*4"', "bar")
    band.await_strokes(1)
    for turn, bpm in enumerate([*TEMPOS, None]):
        deadline = time.monotonic() + SECONDS / (len(TEMPOS) + 1)
        with real_time():
            while time.monotonic() < deadline:
                band.listen(0.1)
        if bpm is not None and turn % 2:
            band.enter(f":bpm {bpm}", "bpm")
        elif bpm is not None:
            band.tell_peer("/bpm", "f", str(bpm))
    return [1000 * (stroke.at - band.nearest_beat(stroke.at).at) for stroke in band.strokes()[:-1]]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        players = Band(sys.argv[1], Path(folder))
        try:
            print(json.dumps(play(players)))
        finally:
            players.close()
