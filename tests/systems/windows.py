"""The checks of scripts/test-windows. The argument runs the Windows program under Wine."""

import array
import contextlib
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import wave
from pathlib import Path

import midi

OCTAVE = os.path.abspath(sys.argv[1])


def run(arguments, script=""):
    """Not through pipes, which Wine's desktop process would inherit and hold open."""
    command = [OCTAVE, *arguments.split()]
    with open("out", "w") as out, open("err", "w") as err:
        done = subprocess.run(command, input=script.encode(), stdout=out, stderr=err, timeout=60, check=False)
    done.stdout, done.stderr = Path("out").read_text(), Path("err").read_text()
    return done


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, Path("said").read_text()
        time.sleep(0.02)


@contextlib.contextmanager
def started(arguments):
    """What it plays goes to the file `wire`, and what it says to `said`."""
    Path("wire").touch()
    command = [OCTAVE, *arguments.split(), "--port", "raw:wire"]
    with open("said", "w") as said, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=said, stderr=said, bufsize=0) as own:
        try:
            yield own
        finally:
            own.kill()


def await_text(text):
    until(lambda: text in Path("said").read_text())


def sent():
    return midi.split_stream([(0, Path("wire").read_bytes())])


def await_key(key):
    until(lambda: any(midi.is_note_on(message) and message[1] == key for _, message in sent()))


def test_a_journal_is_claimed_and_after_a_crash_is_mended_and_goes_on():
    with started("repl --journal set.session") as repl:
        repl.stdin.write(b'live a = "1 3"\nanswer = 42\n')
        await_text("answer : Int")
        for other in ("--resume --journal set.session", "--journal set.session"):
            assert "another REPL is using it" in run(f"repl --offline {other}", "b = 1").stderr
    whole = Path("set.session").read_text()
    Path("set.session").write_text(whole + "torn = (1 +")
    resumed = run("repl --offline --resume --journal set.session", "more = answer + 1\nmore")
    assert resumed.returncode == 0 and "43" in resumed.stdout and "warning" not in resumed.stderr, resumed
    text = Path("set.session").read_text()
    assert text.startswith(whole) and "more = answer" in text and "torn" not in text and "\0" not in text, text


def test_a_watched_file_is_followed_under_a_name_in_another_case():
    Path("Set.oct").write_text('live a = "1*4"')
    with started("repl --bpm 300 --watch set.OCT"):
        await_key(60)
        Path("Set.oct").write_text('live a = "3*4"')
        await_key(64)
        Path("new").write_text('live a = "5*4"')
        Path("new").rename("Set.oct")
        await_key(67)


def test_a_render_has_its_sound():
    assert run("render - -o a.wav", "main = |:instrument=OCARINA, reverb=0: 6. |").returncode == 0
    with wave.open("a.wav") as file:
        left = array.array("h", file.readframes(file.getnframes()))[20_000:64_100:2]
    rises = sum(before < 0 <= after for before, after in itertools.pairwise(left))
    assert abs(rises - 220) < 5, rises


def test_ctrl_c_releases_the_notes():
    Path("a.oct").write_text("main = |:: [1 3 5]!100 |")
    with started("play a.oct") as player:
        await_key(67)
        player.send_signal(signal.SIGINT)
        assert player.wait(20) == 130
    assert not midi.still_sounding(sent())


def test_the_status_and_the_doctor_name_the_priority():
    Path("wire").touch()
    assert "granted (MMCSS Pro Audio)" in run("repl --port raw:wire", ":status").stdout
    assert "MMCSS" in run("doctor").stdout


def test_the_language_server_reports_an_error_and_plays_a_paragraph():
    uri, start = "file:///c%3A/My%20Sets/set.oct", {"line": 0, "character": 0}
    document = {"uri": uri, "languageId": "octave", "version": 1, "text": 'live a = "5*4"\r\n\r\nb = nothing\r\n'}
    command = {"command": "octave.run", "arguments": [uri, {"start": start, "end": start}]}
    with started("lsp") as server:

        def send(method, parameters, **more):
            body = json.dumps({"jsonrpc": "2.0", "method": method, "params": parameters, **more}).encode()
            server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))

        send("initialize", {"capabilities": {}}, id=1)
        send("initialized", {})
        send("textDocument/didOpen", {"textDocument": document})
        await_text("`nothing`")
        send("workspace/executeCommand", command, id=2)
        await_key(67)
        await_text("octave/sounding")
        server.stdin.close()
        server.wait(20)
    assert not midi.still_sounding(sent())


for title, test in [item for item in globals().items() if item[0].startswith("test_")]:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        test()
        os.chdir("/")
    print("ok:", title[5:].replace("_", " "))
