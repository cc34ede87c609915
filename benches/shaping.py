"""Waveforms, sound settings and samples: their speed, their cost in the callback, and their purity."""

from __future__ import annotations

import os
import re
import statistics
import subprocess
import time
import wave
from pathlib import Path

import numpy as np
from building import medians
from harness import Bench, Repl, note, onsets
from sound import FILE_RATE, PERIOD, Sound, on_a_paced_device, rendered

SAMPLES = "/usr/share/sonic-pi/samples"
WAVEFORMS = ["sine", "tri", "saw", "square", "pulse", "supersaw", "fm"]
# The same voices as peers/saws.scd has.
SAWS = """
chord(n) = [for i in 0~<16 loop key(36 + n + 3 * i) end]
part(n) = |:sound="saw", attack=10, decay=1500, sustain=50, release=30, lowpass=600, sweep=36, sweep_time=2000,
    resonance=102, reverb=0, velocity=20, gate=98: chord(n)!100 * 30 |
main = [for n in 0~<8 loop part(n) end]
"""
SIXTEEN_SHAPED = """
shaped(p, n) = p |> lowpass=slow(sine(300, 6000), 2 + n) |> sweep=24 |> resonance=95 |> highpass=saw(40, 400)
    |> drive=30 |> crush=10 |> delay=25 |> vibrato=12 |> attack=5 |> decay=400 |> sustain=30 |> release=250 |> chorus=30
triads(n) = "[1,3,5]*16" |> up(dice(0, 7)) |> transpose(n * 2 - 12) |> glide=30 |> detune=dice(-9, 9) |> vel(40)
live a = shaped(triads(0) |> sound="supersaw", 0) & shaped(triads(1) |> sound="supersaw", 1)
live b = shaped(triads(2) |> sound="saw", 2) & shaped(triads(3) |> sound="square", 3) & shaped(triads(4) |> sound="pulse", 4)
live c = shaped(triads(5) |> sound="tri", 5) & shaped(triads(6) |> sound="fm", 6) & shaped(triads(7) |> sound="sine", 7)
live d = shaped(triads(8) |> sound="noise", 8) & shaped(triads(9) |> sound="ambi_piano", 9)
live e = shaped(triads(10) |> ELECTRIC_PIANO, 10) & shaped(triads(11) |> STRINGS, 11)
live f = shaped(sound("loop_amen") |> slice(16, dice(1, 16) |> segment(16)) |> fit, 12)
live g = shaped(sound("loop_tabla") |> chop(16) |> speed="<1 -1>", 13) & shaped(sound("bd_haus*4, elec_blip*16"), 14)
live h = shaped("bd*4, [~ cp]*2, hh*16" |> TR808 |> pan=sine(20, 110), 15)
"""


def saws(bench: Bench) -> None:
    """128 sawtooth voices with envelopes and swept resonant low-passes for a minute, on one core"""
    score, out = str(bench.folder / "saws.osc"), str(bench.folder / "out.wav")
    subprocess.run(["sclang", str(Path(__file__).parent / "peers" / "saws.scd"), score], check=True, capture_output=True)
    ours = ["taskset", "-c", "0", bench.octave, "render", bench.file("saws.oct", SAWS), "-o", out]
    written = str(bench.folder / "theirs.wav")
    theirs = ["taskset", "-c", "0", "scsynth", "-o", "2", "-N", score, "_", written, str(FILE_RATE), "WAV", "int16"]
    own, peer = medians([ours, theirs], 5)
    with wave.open(written) as file:
        if not any(file.readframes(file.getnframes())[-FILE_RATE * 4 :]):
            raise RuntimeError("scsynth has made no sound")
    note(f"Octave {own:.0f} ms, scsynth {peer:.0f} ms")
    bench.target("Octave / scsynth", own / peer, 1)


def callback(bench: Bench) -> None:
    """the audio callback's own processor time, with sixteen busy parts that use every sound setting, for a minute"""
    with on_a_paced_device(bench, "--buffer", str(PERIOD), "--samples", SAMPLES) as repl:
        repl.enter(SIXTEEN_SHAPED, b"h : ")
        repl.listen_until(time.monotonic() + 60)
        repl.enter(":status", b"buffer ")
        repl.listen_until(time.monotonic() + 0.2)
    _, drop_outs, faded, lost, _, percent = re.findall(r"[\d.]+", repl.screen.decode())[:6]
    note(f"{drop_outs} drop-outs; {faded} voices faded; {lost} notes lost")
    bench.target("the share of its period at p99.9", int(percent), 49, "%")


def first_note_among(bench: Bench, folder: Path) -> float:
    """Milliseconds from the start of the program to a sample's note, which is typed ahead."""
    started = time.monotonic()
    repl = Repl(bench, "--samples", str(folder))
    os.write(repl.terminal, b'sound("played")\r')
    while not onsets(repl.messages()):
        if not repl.listen(5):
            raise TimeoutError("no note")
    repl.close()
    return 1000 * (onsets(repl.messages())[0][0] - started)


def folders(bench: Bench) -> None:
    """from the start to the first note, with 2,000 and with 20,000 samples that are not played"""
    made = []
    for count in (2000, 20_000):
        folder = bench.folder / f"samples-{count}"
        for name in ["played", *(f"loose{index}" if index % 2 else f"set{index // 20}/{index}" for index in range(count))]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.flac").symlink_to(f"{SAMPLES}/loop_amen.flac")
        made.append(folder)
    rounds = [[first_note_among(bench, folder) for folder in made] for _ in range(15)]
    few, many = (statistics.median(column) for column in zip(*rounds))
    note(f"{few:.1f} ms and {many:.1f} ms")
    bench.target("ten times the samples", many / few, 2)


def strongest_alias(sound: Sound, hertz: float, spread: float) -> float:
    """In dB from the strongest partial: the most that lies between the harmonics, each `spread` cents wide."""
    spectrum = np.abs(np.fft.rfft(sound * np.kaiser(len(sound), 14)))
    harmonic = np.fft.rfftfreq(len(sound), 1 / FILE_RATE) / hertz
    width = 6 * FILE_RATE / len(sound) / hertz + np.round(harmonic) * (2 ** (spread / 1200) - 1)
    between = spectrum[np.abs(harmonic - np.round(harmonic)) > width]
    return float(20 * np.log10(between.max() / spectrum.max()))


def aliases(bench: Bench) -> None:
    """each waveform on every key from 24 up, alone and dry"""
    for waveform in WAVEFORMS:
        notes = "for k in 24~<128 loop key(k)!3/2 end"
        sound = rendered(bench, f'main = |:sound="{waveform}", reverb=0, velocity=127: {notes} |')
        found = [
            strongest_alias(sound[(3 * index + 2) * FILE_RATE - 8000 :][:FILE_RATE], 440 * 2 ** ((key - 69) / 12), 19 * (waveform == "supersaw"))
            for index, key in enumerate(range(24, 128))
        ]
        bench.target(f"{waveform}: the strongest alias, at key {24 + int(np.argmax(found))}", max(found), -60, " dB")
