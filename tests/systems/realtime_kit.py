"""The checks of scripts/test-rtkit. The argument is the binary."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rtkit

OCTAVE = os.path.abspath(sys.argv[1])
REPL = [OCTAVE, "repl", "--port", "raw:/dev/null"]


def said(prefix, script):
    run = subprocess.run([*prefix, *REPL], input=script, capture_output=True, text=True, timeout=60, check=False)
    assert run.returncode == 0, run
    return run.stdout + run.stderr


def threads(process):
    return {Path(task, "comm").read_text().strip(): int(task.name) for task in Path(f"/proc/{process.pid}/task").iterdir()}


def until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def level(thread):
    return os.sched_getparam(thread).sched_priority if thread else 0


def test_the_priority_is_within_the_daemons_limit_and_dense_notes_do_not_end_the_process():
    with rtkit.private_daemon("--max-realtime-priority=12", "--rttime-usec-max=100000") as user:
        text = said(user, ":status\n|:bpm=300: 1!1/3840 * 7680 |\n:wait 8\n:status")
    assert text.count("granted (round robin 12, from RealtimeKit)") == 2, text


def test_a_thread_that_runs_too_long_steps_down_and_is_promoted_again():
    with rtkit.private_daemon() as user, subprocess.Popen([*user, *REPL], stdin=subprocess.PIPE) as repl:
        until(lambda: [level(threads(repl).get(name)) for name in ("player", "feeder")] == [20, 17])
        feeder = threads(repl)["feeder"]
        # A signal that is sent to a thread's number goes to that thread first, as the kernel's own does.
        os.kill(feeder, signal.SIGXCPU)
        until(lambda: level(feeder) == 0)
        until(lambda: level(feeder) == 17)
    assert repl.returncode == 0


def test_a_bus_that_is_absent_or_never_answers_holds_nothing_up():
    with socket.socket(socket.AF_UNIX) as deaf:
        deaf.bind("deaf")
        deaf.listen()
        for name in ("absent", "deaf"):
            user = ["env", f"DBUS_SYSTEM_BUS_ADDRESS=unix:path={os.path.abspath(name)}", *rtkit.ORDINARY_USER]
            assert "priority not granted; lateness: 99% of" in said(user, "|:: 1.. |\n:wait 2\n:status")


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.environ["XDG_STATE_HOME"] = folder
    for title, test in [item for item in globals().items() if item[0].startswith("test_")]:
        test()
        print("ok:", title[5:].replace("_", " "))
