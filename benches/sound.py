"""The synth: how fast it renders, how soon and how steadily it sounds, and that every sound is there."""

from __future__ import annotations

import contextlib
import os
import re
import statistics
import subprocess
import time
import wave
from collections.abc import Iterator
from pathlib import Path

import jack
import numpy as np
from building import medians
from harness import Bench, Repl, note, onsets
from numpy.typing import NDArray

Sound = NDArray[np.float64]

FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
FILE_RATE, DEVICE_RATE, PERIOD, BLOCK = 44_100, 48_000, 128, 64
# Chords of three on every sixteenth, on fifteen instruments, with drums.
SIXTEEN_PARTS = """
part(n) = |:instrument=n * 7, velocity=70: for i in 0~<480 loop [s'(1 + (i + n) % 7) (1 + (i + n) % 5) 8].... end |
main = [for n in 0~<15 loop part(n) end] & |:: $[[KICK HAT].... HAT.... [SNARE HAT].... OPEN_HAT....] * 120 |
"""
# Bells, drums and effects, whose partials are no harmonic series.
UNPITCHED = {9, 14, 47, 55, *range(112, 128)}
# It strikes again by itself.
ECHOES = 102


def rendered(bench: Bench, source: str) -> Sound:
    """Both sides together."""
    path = str(bench.folder / "sound.wav")
    subprocess.run([bench.octave, "render", bench.file("sound.oct", source), "-o", path], check=True, capture_output=True)
    with wave.open(path) as file:
        frames = np.frombuffer(file.readframes(file.getnframes()), "<i2")
    return np.asarray(frames.reshape(-1, 2).mean(axis=1) / 32768)


def render(bench: Bench) -> None:
    """sixteen busy parts for a minute, to a WAV file; FluidSynth has one core or two, whichever is faster"""
    program, song = bench.file("sixteen.oct", SIXTEEN_PARTS), str(bench.folder / "sixteen.mid")
    subprocess.run([bench.octave, "build", program, "-o", song], check=True, capture_output=True)
    out = str(bench.folder / "out.wav")
    fluid = [["fluidsynth", "-qni", "-o", f"synth.cpu-cores={cores}", FONT, song, "-F", out] for cores in (1, 2)]
    ours = [[bench.octave, "render", program, *font, "-o", out] for font in (["--soundfont", FONT], [])]
    with_font, built_in, *theirs = medians([*ours, *fluid], 3)
    note(f"Octave {with_font:.0f} ms with the SoundFont and {built_in:.0f} ms without; FluidSynth {min(theirs):.0f} ms")
    bench.target("with the SoundFont / FluidSynth", with_font / min(theirs), 0.8)
    bench.target("built-in / FluidSynth", built_in / min(theirs), 3)


def cents_off(sound: Sound, key: int) -> float:
    """Where, within a tone of the key, the first six harmonics are strongest."""
    spectrum = np.abs(np.fft.rfft(sound * np.hanning(len(sound)), 1 << 18))
    cents = np.arange(-200, 201, 2)
    bins = 440 * 2 ** ((key - 69 + cents / 100) / 12) * (1 << 18) / FILE_RATE
    return float(cents[np.argmax(sum(spectrum[(bins * harmonic).astype(int)] for harmonic in range(1, 7)))])


def edge(sound: Sound, frame: int) -> float:
    """The sharpest bend in the wave in the 100 ms after `frame`, over the sharpest in the second before it."""
    bends = np.abs(np.diff(sound[frame - FILE_RATE : frame + FILE_RATE // 10], 2))
    return float(bends[FILE_RATE:].max() / max(bends[:FILE_RATE].max(), 0.002))


def sounds(bench: Bench) -> None:
    """each built-in program on five keys, and each drum, alone and dry"""
    silent, out_of_tune, clicking = [], [], []
    for program, key in ((program, key) for program in range(128) for key in (36, 48, 60, 72, 84)):
        sound = rendered(bench, f"main = |:instrument={program}, reverb=0, gate=100, velocity=100: key({key})!1/2 []!1/2 |")
        name = f"{program}/{key}"
        silent += [name] * bool(np.abs(sound).max() < 0.005)
        if program not in UNPITCHED and abs(cents := cents_off(sound[2000:FILE_RATE], key)) > 50:
            out_of_tune.append(f"{name} ({cents:+.0f})")
        is_cut = program != ECHOES and edge(sound, FILE_RATE) > 1.5
        clicking += [name] * bool(abs(sound[0]) > 0.01 or is_cut or abs(sound[-1]) > 0.001)
    for key in range(35, 82):
        sound = rendered(bench, f"main = |:channel=10, reverb=0, velocity=100: key({key})!1/2 |")
        silent += [f"drum {key}"] * bool(np.abs(sound).max() < 0.005)
    for what, found in [("silent", silent), ("nearer to another key", out_of_tune), ("clicking", clicking)]:
        bench.target(f"{what} {' '.join(found)}".strip(), len(found), 0)


class Ear:
    """A JACK client that keeps each period of the synth's left side, with the time at which the device plays it."""

    def __init__(self) -> None:
        self.periods: list[tuple[float, bytes]] = []
        self.client = jack.Client("ear", no_start_server=True)
        self.port = self.client.inports.register("in")
        self.client.set_process_callback(self.hear)
        self.client.activate()
        self.client.connect(self.client.get_ports("out_000")[0], self.port)

    def hear(self, frames: int) -> None:
        played = time.monotonic() + (frames - self.client.frames_since_cycle_start) / DEVICE_RATE
        self.periods.append((played, self.port.get_buffer()[:]))

    def close(self) -> None:
        self.client.close()

    def heard(self) -> list[tuple[float, Sound]]:
        return [(at, np.abs(np.frombuffer(data, np.float32)).astype(np.float64)) for at, data in list(self.periods)]


@contextlib.contextmanager
def on_a_paced_device(bench: Bench, *flags: str) -> Iterator[Repl]:
    """A REPL with a FIFO and the synth, which plays through ALSA to a private JACK server with no sound card."""
    server, before = f"octave-bench-{os.getpid()}", dict(os.environ)
    device = "pcm.!default { type plug slave.pcm { type jack playback_ports { 0 system:playback_1 1 system:playback_2 } } }"
    os.environ.update(JACK_DEFAULT_SERVER=server, JACK_NO_AUDIO_RESERVATION="1", ALSA_CONFIG_PATH=bench.file("alsa", device))
    with contextlib.ExitStack() as stack, open(os.devnull, "w") as nowhere:
        stack.callback(os.environ.update, before)
        stack.callback(os.environ.clear)
        command = ["jackd", "-n", server, "-P", "70", "--sync", "-d", "dummy", "-r", str(DEVICE_RATE), "-p", str(PERIOD)]
        stack.callback(stack.enter_context(subprocess.Popen(command, stdout=nowhere, stderr=nowhere)).terminate)
        subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, stdout=nowhere, stderr=nowhere)
        repl = Repl(bench, "--port", "synth", *flags)
        stack.callback(repl.close)
        repl.listen_until(time.monotonic() + 2)
        yield repl


def delays(repl: Repl, ear: Ear) -> list[float]:
    """Milliseconds from each of eight notes on the FIFO to its sound."""
    repl.chunks.clear()
    repl.enter("|:instrument=115, reverb=0, velocity=127, gate=10: o'1!1/2 * 8 |", b"> ")
    repl.listen_until(time.monotonic() + 10)
    heard = ear.heard()

    def sounded(after: float) -> float:
        at, period = next((at, period) for at, period in heard if at > after and period.max() > 0.002)
        return at + int(np.argmax(period > 0.002)) / DEVICE_RATE

    return [1000 * (sounded(sent - 0.05) - sent) for sent, _ in onsets(repl.messages())]


def latency(bench: Bench) -> None:
    """from a note's place to its sound, on a device with periods of 128 frames"""
    with on_a_paced_device(bench, "--buffer", str(PERIOD)) as repl, contextlib.closing(Ear()) as ear:
        lined_up = statistics.median(delays(repl, ear))
        repl.enter(":status", b"synth, latency ")
        repl.listen_until(time.monotonic() + 0.2)
        known = int(re.findall(r"\d+", repl.screen.decode())[0])
        repl.enter(":set latency 2 0", b"> ")
        found = delays(repl, ear)
    note(f"from {min(found):.1f} to {max(found):.1f} ms; lined up by itself, it is {lined_up:.1f} ms after the port")
    own = 1 + 1000 * (PERIOD + BLOCK) / DEVICE_RATE
    note(f"{own:.1f} ms are the synth's: a period, a block and a margin; the device reports {known - own:.0f} ms")
    bench.target("the median", statistics.median(found), 15, " ms")


def sixteen_parts(bench: Bench) -> None:
    """sixteen busy parts for a minute on the same device"""
    for flags in ([], ["--buffer", "512"]):
        with on_a_paced_device(bench, *flags) as repl:
            repl.enter(SIXTEEN_PARTS, b"main : ")
            repl.listen_until(time.monotonic() + 60)
            ticks = sum(map(int, Path(f"/proc/{repl.process.pid}/stat").read_text().split()[13:15]))
            repl.enter(":status", b"buffer ")
            repl.listen_until(time.monotonic() + 0.2)
        frames, drop_outs, faded = re.findall(r"\d+", repl.screen.decode())[:3]
        note(f"{ticks / os.sysconf('SC_CLK_TCK') / 0.62:.0f}% of a core; {frames} frames at the end; {faded} voices faded")
        bench.target(f"drop-outs, with {' '.join(flags) or 'no flag'}", int(drop_outs), 0)
