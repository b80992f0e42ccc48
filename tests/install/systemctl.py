#!/usr/bin/python3
"""Stands in for systemctl on a test machine: enable --now, restart and stop.

It follows a unit's ExecStart, User, StateDirectory and environment, and logs to
/run/UNIT.log.
"""

import os
import pwd
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path


def values(unit: str, key: str) -> list[str]:
    text = Path(f"/lib/systemd/system/{unit}.service").read_text()
    return re.findall(f"^{key}=(.*)$", text.replace("%p", unit), re.MULTILINE)


def environment(unit: str) -> dict[str, str]:
    text = "\n".join(values(unit, "Environment")).replace("%H", os.uname().nodename)
    for path in values(unit, "EnvironmentFile"):
        text += "\n" + Path(path.lstrip("-")).read_text()
    pairs = (word.partition("=") for word in shlex.split(text, comments=True))
    return {name: value for name, _, value in pairs}


def start(unit: str) -> None:
    user = pwd.getpwnam(values(unit, "User")[0])
    for name in values(unit, "StateDirectory"):
        os.makedirs(f"/var/lib/{name}", 0o750, exist_ok=True)
        os.chown(f"/var/lib/{name}", user.pw_uid, user.pw_gid)
    words = shlex.split(values(unit, "ExecStart")[0])
    with open(f"/run/{unit}.log", "a") as log:
        process = subprocess.Popen(
            [word for word in words if not word.startswith("$")],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd="/",
            env=environment(unit),
            user=user.pw_uid,
            group=user.pw_gid,
            extra_groups=[],
            start_new_session=True,
        )
    Path(f"/run/{unit}.pid").write_text(str(process.pid))


def stop(unit: str) -> None:
    record = Path(f"/run/{unit}.pid")
    if not record.exists():
        return
    pid = int(record.read_text())
    record.unlink()
    try:
        os.kill(pid, signal.SIGTERM)
        while ") Z " not in Path(f"/proc/{pid}/stat").read_text():
            time.sleep(0.05)
    except OSError:
        pass  # It has gone.


def main() -> None:
    verb, *units = (word for word in sys.argv[1:] if not word.startswith("--"))
    if verb not in ("enable", "restart", "stop"):
        sys.exit(f"this stand-in for systemctl cannot {verb}")
    for unit in units:
        if verb != "enable":
            stop(unit)
        if verb == "restart" or "--now" in sys.argv:
            start(unit)


if __name__ == "__main__":
    main()
