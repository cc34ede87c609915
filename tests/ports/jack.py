"""The checks of scripts/test-jack. The argument is a scratch folder that holds the `jack` build."""

import array
import cmath
import os
import subprocess
import sys
import time
import wave
from contextlib import ExitStack

RATE = 48000
RETURNS = 4
FULL_LOAD = "--sixteen-parts" in sys.argv
os.chdir(sys.argv[1])
os.environ.update(JACK_DEFAULT_SERVER=f"octave-test-{os.getpid()}", JACK_NO_AUDIO_RESERVATION="1", JACK_NO_START_SERVER="1")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
results = []


def expect(what, found, wanted):
    results.append(found == wanted)
    print(f"{'ok' if results[-1] else 'FAILED'}: {what}: {found}" + ("" if results[-1] else f", expected {wanted}"))


def start(stack, *command, **options):
    process = subprocess.Popen(command, stdin=subprocess.PIPE, **(options or QUIET))
    stack.callback(lambda: (process.terminate(), process.wait()))
    return process


def await_port(part):
    for _ in range(300):
        ports = subprocess.run(["jack_lsp"], capture_output=True, text=True).stdout.splitlines()
        if found := [port for port in ports if part in port]:
            return found[0]
        time.sleep(0.1)
    sys.exit(f"no JACK port has {part} in its name")


def await_said(words, count):
    for _ in range(600):
        if open("said.txt").read().count(words) >= count:
            return
        time.sleep(0.1)
    sys.exit(f"it has not said `{words}` {count} times")


def record(stack, port, seconds):
    recorder = start(stack, "jack_rec", "-f", "heard.wav", "-d", str(seconds), "-B", "1000000", port)
    await_port("jackrec")
    return recorder


def heard(recorder):
    """The samples from the first sound on."""
    recorder.wait()
    with wave.open("heard.wav") as file:
        samples = array.array("h", file.readframes(file.getnframes()))
    return samples[next((index for index, sample in enumerate(samples) if abs(sample) > 60), len(samples)) :]


def key_at(samples, seconds):
    window = samples[int(seconds * RATE) : int((seconds + 0.1) * RATE)]

    def strength(key):
        step = 2 * cmath.pi * 440 * 2 ** ((key - 69) / 12) / RATE
        return abs(sum(sample * cmath.rect(1, step * index) for index, sample in enumerate(window)))

    return max(range(60, 84), key=strength)


def send(repl, text):
    repl.stdin.write(text.encode() + b"\n")
    repl.stdin.flush()


with ExitStack() as stack:
    name = os.environ["JACK_DEFAULT_SERVER"]
    server = start(stack, "jackd", "-n", name, "--no-realtime", "--sync", "-d", "dummy", "-r", str(RATE), "-p", "256")
    await_port("system:playback")

    with ExitStack() as scene:
        start(scene, "fluidsynth", "-a", "jack", "-m", "jack", "-r", str(RATE), "-R", "0", "-C", "0", "/usr/share/sounds/sf2/TimGM6mb.sf2")
        await_port("midi_00")
        recorder = record(scene, await_port(":left"), 6)
        script = "|:instrument=OCARINA, velocity=110: 6. o'3. |"
        expect("the exit status", subprocess.run(["./octave", "repl", "--port", "fluid"], input=script.encode(), **QUIET).returncode, 0)
        sound = heard(recorder)
        expect("FluidSynth's keys", [key_at(sound, 0.4), key_at(sound, 1.4)], [69, 76])
        expect("the last note is released", max(map(abs, sound[-RATE // 2 :])) < 20, True)

    # More at one instant than midir's queue holds, and a SysEx that is longer than it.
    with ExitStack() as scene, open("dump.txt", "w") as dump, open("said.txt", "w") as said:
        start(scene, "stdbuf", "-oL", "jack_midi_dump", "dump", stdout=dump, stderr=subprocess.DEVNULL)
        await_port("dump:input")
        burst = " & ".join(f'|:channel={channel}: @[send="{"A0 01 02 " * 400}"] 1.. |' for channel in range(1, 9))
        system = " ".join(f'@[send="F0 {"01 " * size}F7"] []!100' for size in (3000, 40000))
        script = f"{burst}\n|:: {system} |\n|:channel=12, velocity=99: 2.. 3.. |\n"
        ended = subprocess.run(["./octave", "repl", "--port", "dump"], input=script.encode(), stdout=said, stderr=said)
        time.sleep(0.5)
        lines = [line.split(":", 1)[1].split() for line in open("dump.txt") if ":" in line]
        notes = [" ".join(words[:2]) for words in lines if words[:1] in (["9b"], ["8b"])]
        expect("the notes after a burst", (ended.returncode, notes), (0, ["9b 3e", "8b 3e", "9b 40", "8b 40"]))

    with ExitStack() as scene, open("said.txt", "w") as said:
        start(scene, "jack_midi_dump", "dump")
        await_port("dump:input")
        repl = start(scene, "./octave", "repl", "--port", "dump", "--port", "virtual", "--in", "virtual", stdout=said, stderr=said)
        send(repl, 'live a = "6*4"')
        await_said("loops from", 1)
        for count in (1, 2):
            server.kill()
            server.wait()
            await_said("has vanished", 3 * count)
            send(repl, ":ports")
            server = start(stack, *server.args)
            await_port("system:playback")
            send(repl, ":ports")
            with open("dump.txt", "w") as dump:
                start(scene, "stdbuf", "-oL", "jack_midi_dump", "dump", stdout=dump, stderr=subprocess.DEVNULL)
            await_said("is reconnected\n", 3 * count)
            send(repl, ":ports")
            time.sleep(1.5)
            expect("the loop after a restart of the server", " 90 45 " in open("dump.txt").read(), True)
        send(repl, ":stop")
        repl.stdin.close()
        expect("the exit status after those restarts", repl.wait(20), 0)

    with open("asound.conf", "w") as file:
        file.write("pcm.!default { type plug slave.pcm { type jack playback_ports { 0 system:playback_1 1 system:playback_2 } } }")
    os.environ["ALSA_CONFIG_PATH"] = os.path.abspath("asound.conf")
    with ExitStack() as scene, open("said.txt", "w") as said:
        repl = start(scene, "./octave", "repl", "--port", "synth", "--buffer", "1024", stdout=said, stderr=said)
        recorder = record(scene, await_port("out_000"), 14)
        # A loud part to find the pitch of, and drums; at full load, fourteen quiet parts on other instruments too.
        send(repl, """
            lead = |:instrument=OCARINA, velocity=127, volume=127: 6!2/1 o'3!2/1 6!2/1 |
            part(n) = |:instrument=n * 7, velocity=30, volume=50: for i in 0~<48 loop s'(1 + (i + n) % 5)... end |
            :stop
            lead & [for n in 0~<PARTS loop part(n) end] & |:velocity=30: $[KICK... HAT...] * 24 |""".replace("PARTS", "14" if FULL_LOAD else "0"))
        sound = heard(recorder)
        expect("the synth's keys", [key_at(sound, seconds) for seconds in (2, 6, 10)], [69, 76, 69])
        if FULL_LOAD:
            # A drop-out leaves a whole period silent.
            gaps = [index / RATE for index in range(RATE // 10, 11 * RATE, 64) if not any(sound[index : index + 64])]
            expect("drop-outs", gaps[:5], [])

        # The server is back while the dead stream is still being closed, and that more than once.
        for count in range(1, RETURNS + 1):
            server.kill()
            server.wait()
            await_said("has gone away", count)
            server = start(scene, *server.args)
            await_said("is back", count)
        recorder = record(scene, await_port("out_000"), 5)
        send(repl, ":stop\n|:instrument=OCARINA, velocity=127: o'1!2/1 |")
        expect("the key once the device is back", key_at(heard(recorder), 0.5), 72)
        send(repl, "20 + 22")
        repl.stdin.close()
        expect("the exit status after the device has gone", repl.wait(20), 0)
        words = open("said.txt").read()
        expect("what it said", [words.count(part) for part in ("has gone away", "is back", "42 : Int")], [RETURNS, RETURNS, 1])

print(f"{sum(results)} passed, {len(results) - sum(results)} failed")
sys.exit(not all(results))
