"""Link with a real peer, and OSC with liblo. `scripts/test-link` runs this."""

import statistics
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts" / "tools"))

from link_band import Band

FOLDER = Path(sys.argv[1])
OCTAVE = str(FOLDER / "octave")
BARS = 'live a = "1 3 3 3"'
DOWNBEAT = 60


def assert_together(band, beats_in_bar=4, latency=0.0):
    """In the bars that follow, each of our downbeats is nearest to one of the peer's, and our notes are on its beats."""
    band.await_beats(2 * beats_in_bar + 1)
    since = band.beats[-1].at
    band.await_beats(3 * beats_in_bar + 1)
    strokes = [stroke for stroke in band.strokes() if since < stroke.at + latency < band.beats[-1].at - 0.1]
    nearest = [(stroke, band.nearest_beat(stroke.at + latency)) for stroke in strokes]
    places = [beat.number % beats_in_bar for stroke, beat in nearest if stroke.key == DOWNBEAT]
    assert len(places) >= 2 and set(places) == {0}, places
    apart = statistics.median(abs(stroke.at + latency - beat.at) * beat.bpm / 60 for stroke, beat in nearest)
    assert apart < 0.1, f"{apart} of a beat apart"


def assert_unmoved(beats):
    """The peer's count goes straight on, and its first and last beats are as far apart as its tempo says."""
    assert [beat.number for beat in beats] == list(range(beats[0].number, beats[0].number + len(beats)))
    slips = [(beat.at - beats[0].at) * beat.bpm / 60 - (beat.number - beats[0].number) for beat in beats]
    assert abs(statistics.median(slips[-5:]) - statistics.median(slips[:5])) < 0.1, slips


def await_bpm(band, bpm):
    band.until(f"the peer is at {bpm} bpm", lambda: round(band.beats[-1].bpm) == bpm)


def joins_leads_follows_and_is_left(band):
    band.start_peer(200)
    band.await_beats(5)
    band.start_octave("--link", "--bpm", "90", "--clock-out", "--journal", "journal")
    band.enter(":link", "Link: 1 peer, at 200 bpm")
    band.enter(BARS, "bar")
    assert_together(band)
    assert band.nearest_beat(band.strokes()[0].at).number % 4 == 0
    assert_unmoved(band.beats)
    assert band.beats[-1].peers == 1

    band.enter(":bpm 240", "240 bpm")
    await_bpm(band, 240)
    assert_together(band)
    band.enter("bpm = 180", "180 bpm")
    await_bpm(band, 180)
    band.tell_peer("/bpm", "f", "220")
    assert_together(band)
    band.enter(":status", "tempo 220 bpm")
    # What has only inherited the old `bpm` leaves the others' tempo alone.
    band.enter("|:: []. |", "")
    band.enter(":undo", "")
    band.enter("|:: @[bpm=200 linear] []. []. @[bpm=260] []. |", "260")
    await_bpm(band, 260)
    assert_together(band)

    band.enter(':set metre 3/4\nlive a = "1 3 3"', "swaps")
    assert_together(band, 3)
    band.enter(f":set metre 4/4\n{BARS}\n:set latency 1 90", "90 ms")
    assert_together(band, latency=0.09)

    band.stop_peer()
    band.until("Octave is alone", lambda: "no peers" in band.said)
    band.await_strokes(5)
    band.enter(":stop\n:take heard.mid", "saved")
    band.stop_octave()
    statuses = [message[0] for _, message in band.messages() if message[0] in (0xF8, 0x90)]
    pulses = [run.count("f8") for run in " ".join(f"{status:x}" for status in statuses).split("90")[1:-1]]
    assert set(pulses) == {24}, pulses

    journal = (FOLDER / "journal").read_text()
    assert ":shared 200\n" in journal and ":shared 220\n" in journal, journal
    played = journal[: journal.rindex(":stop\n")] + ":stop\n:take replayed.mid\n"
    subprocess.run([OCTAVE, "repl", "--offline"], input=played, text=True, cwd=FOLDER, check=True, capture_output=True)
    assert tracks("replayed.mid") == tracks("heard.mid")


def tracks(name):
    """With Link, time passes between `:stop` and `:take`, so the files' ends differ."""
    listing = subprocess.run(["midicsv", name], cwd=FOLDER, check=True, capture_output=True, text=True).stdout
    return [line for line in listing.splitlines() if "End_track" not in line]


def is_joined_and_rejoins(band):
    band.start_octave("--link", "--bpm", "210")
    band.enter(BARS, "bar")
    band.await_strokes(5)
    band.start_peer(100)
    await_bpm(band, 210)
    assert_together(band)
    gaps = [after.at - before.at for before, after in zip(band.strokes(), band.strokes()[1:])]
    assert max(gaps) < 1.5 * 60 / 210, "a peer that joins us must not make us wait"

    band.enter(":bpm 1000", "so it plays at 999 bpm")
    band.enter(":bpm 210", "210 bpm")
    await_bpm(band, 210)
    band.await_beats(8)
    band.enter(":link off", "Link is off")
    band.enter(":bpm 173", "173 bpm")
    band.await_beats(6)
    assert (round(band.beats[-1].bpm), band.beats[-1].peers) == (210, 0)
    before = len(band.beats) - 5
    band.enter(":link on", "Link: 1 peer, at 210 bpm")
    assert_together(band)
    assert_unmoved(band.beats[before:])
    band.stop_octave()
    band.stop_peer()


def speaks_with_liblo(band):
    with open(FOLDER / "dump", "w") as dump:
        listener = subprocess.Popen(["oscdump", "-L", "9001"], stdout=dump)
    try:
        band.start_octave("--port", "osc:9001", "--in", "osc:9000", "--bpm", "300")
        band.enter('live a = "1" |> FLUTE |> cutoff=knob(21, 0, 127)\n:scene save verse', "verse")
        for message, answer in [("cc if 21 1.0", '"a" "cutoff" 127'), ("level sf a 0.0", '"a" "expression" 0')]:
            subprocess.run(["oscsend", "127.0.0.1", "9000", *f"/octave/{message}".split()], check=True)
            band.until(f"oscdump has {answer}", lambda answer=answer: answer in (FOLDER / "dump").read_text())
        for message, answer in [("mute si a 1", "muted"), ("scene s verse", "verse")]:
            band.said = ""
            subprocess.run(["oscsend", "127.0.0.1", "9000", *f"/octave/{message}".split()], check=True)
            band.until(f"Octave says {answer}", lambda answer=answer: answer in band.said)
        for wanted in ['/octave/note siifis "a" 60 64 0.800000 1 "FLUTE"', "/octave/beat iif 2 3 300.0"]:
            band.until(f"oscdump has {wanted}", lambda wanted=wanted: wanted in (FOLDER / "dump").read_text())
        band.stop_octave()
    finally:
        listener.kill()
        listener.wait()


def main():
    band = Band(OCTAVE, FOLDER)
    try:
        for check in [joins_leads_follows_and_is_left, is_joined_and_rejoins, speaks_with_liblo]:
            band.beats = []
            check(band)
            print(f"{check.__name__.replace('_', ' ')}: ok", flush=True)
    finally:
        band.close()


main()
