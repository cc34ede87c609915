"""Debian's RealtimeKit on a bus of its own, for a test or a benchmark. It needs root."""

from __future__ import annotations

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

BUS = """<busconfig><type>system</type><listen>unix:path={}</listen><auth>EXTERNAL</auth><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
# RealtimeKit serves those who are logged in at the machine, which no one here is.
RULE = 'polkit.addRule(function (action) { if (/RealtimeKit1/.test(action.id)) return polkit.Result.YES; });'
# Another user, with no `rtprio`, who keeps only the right to reach the files of the test.
ORDINARY_USER = ["prlimit", "--rtprio=0", "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
ORDINARY_USER += ["--inh-caps=+dac_override", "--ambient-caps=+dac_override"]


@contextlib.contextmanager
def private_daemon(*options: str) -> Iterator[list[str]]:
    """Gives the words to put before a command, to run it as an ordinary user on that bus."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        os.chmod(folder, 0o755)
        Path(folder, "bus.conf").write_text(BUS.format(f"{folder}/bus"))
        Path(folder, "anyone.rules").write_text(RULE)
        on_bus = ["env", f"DBUS_SYSTEM_BUS_ADDRESS=unix:path={folder}/bus"]

        def start(name: str, *command: str) -> None:
            process = subprocess.Popen([*on_bus, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(process).kill)
            ping = [*on_bus, "dbus-send", "--system", "--print-reply", f"--dest={name}"]
            ping += ["/", "org.freedesktop.DBus.Peer.Ping"]
            for _ in range(100):
                if subprocess.run(ping, capture_output=True, check=False).returncode == 0:
                    return
                time.sleep(0.1)
            raise TimeoutError(f"{command[0]} has not started")

        start("org.freedesktop.DBus", "dbus-daemon", "--nofork", f"--config-file={folder}/bus.conf")
        with_rule = f"mount --bind {folder} /etc/polkit-1/rules.d && exec /usr/lib/polkit-1/polkitd"
        start("org.freedesktop.PolicyKit1", "unshare", "--mount", "sh", "-c", with_rule)
        start("org.freedesktop.RealtimeKit1", "/usr/libexec/rtkit-daemon", "--no-canary", *options)
        yield [*on_bus, *ORDINARY_USER]
