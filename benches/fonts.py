"""Every program of two SoundFonts, on Octave's synth and on FluidSynth."""

from __future__ import annotations

import subprocess
import wave

import numpy as np
from harness import Bench, note
from numpy.typing import NDArray

FONTS = ["/usr/share/sounds/sf2/FluidR3_GM.sf2", "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3"]
RATE = 44_100
# A second of middle C and three of rest, for each program. Controller 2 is where a breath controller might hold it.
PROGRAM = """
one(n) = |:instrument=n, velocity=100, reverb=0, cc2=80: 1. []!3/2 @[send="B0 78 00"] |
main = [for n in 0~<128 loop |:channel=16: []!100 * (2 * n) | ++ (one(n) |> channel=1) end]
"""
SECONDS = 4
# What `measures` gives for FluidSynth's dither is well under this.
SILENT = 100


def measures(path: str) -> NDArray[np.float64]:
    """For each program, its level in decibels, and the centre of its spectrum in octaves."""
    with wave.open(path) as file:
        sound = np.frombuffer(file.readframes(file.getnframes()), "<i2").reshape(-1, 2).astype(np.float64)
    found = []
    for program in range(128):
        held = sound[program * SECONDS * RATE :][:RATE]
        power = (np.abs(np.fft.rfft(held, axis=0)) ** 2).sum(axis=1)[20:] + 1e-9
        found.append((10 * np.log10(power.sum()), np.log2((power * np.arange(20, len(power) + 20)).sum() / power.sum())))
    return np.array(found)


def beside_fluidsynth(bench: Bench) -> None:
    """the level and the brightness of each program, against FluidSynth's, both with the reverb and chorus that the font asks for"""
    program, song, out = bench.file("all.oct", PROGRAM), str(bench.folder / "all.mid"), str(bench.folder / "out.wav")
    subprocess.run([bench.octave, "build", program, "-o", song], check=True, capture_output=True)
    for font in FONTS:
        subprocess.run([bench.octave, "render", program, "--soundfont", font, "-o", out], check=True, capture_output=True)
        ours = measures(out)
        fluid = ["fluidsynth", "-qni", "-g", "0.5", font, song, "-F", out]
        subprocess.run(fluid, check=True, capture_output=True)
        theirs = measures(out)
        level, brightness = (ours - theirs).T
        level -= np.median(level)
        # A double bass may have no middle C.
        silent = np.maximum(ours[:, 0], theirs[:, 0]) < SILENT
        level[silent] = brightness[silent] = 0
        note(f"{font.rsplit('/', 1)[1]}: the level is furthest off for program {np.abs(level).argmax()}, "
             f"and the brightness for {np.abs(brightness).argmax()}")
        bench.target("the level, at the median", float(np.median(np.abs(level))), 0.5, " dB")
        bench.target("the level, at worst", float(np.abs(level).max()), 3, " dB")
        bench.target("the brightness, at the median", 12 * float(np.median(np.abs(brightness))), 0.5, " semitones")
        bench.target("the brightness, at worst", 12 * float(np.abs(brightness).max()), 3, " semitones")
