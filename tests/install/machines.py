"""Machines made of namespaces, on which the package can really be installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import harness
from harness import must, run

NAMESPACES = ["--mount", "--net", "--uts", "--pid"]
PATH = "/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin"


class Machine:
    """It has segue.deb in its home folder, and no network but loopback."""

    def __init__(self, test: harness.Test, name: str) -> None:
        if os.geteuid() != 0 or run("unshare", *NAMESPACES, "true").returncode != 0:
            test.skipTest("it needs root, and leave to make namespaces")
        self.name = name
        self.home = test.dir / name / "home"
        test.dir.chmod(0o755)
        words = ["unshare", *NAMESPACES, "--kill-child", "--mount-proc"]
        script = Path("tests/install/machine.sh").absolute()
        unshare = test.spawn(*words, script, name, test.dir, stdin=subprocess.PIPE)
        assert unshare.stdout is not None
        assert unshare.stdout.readline() == "ready\n", f"{name} did not start"
        children = must("pgrep", "--parent", str(unshare.pid))
        self.pid = children.strip()
        shutil.copy(harness.built("segue.deb"), self.home)

    def run(self, script: str) -> subprocess.CompletedProcess[str]:
        return run(
            *["nsenter", "--target", self.pid, *NAMESPACES],
            *["bash", "-euo", "pipefail", "-c", f"cd; {script}"],
            env={"PATH": PATH, "HOME": str(self.home)},
            stdin=subprocess.DEVNULL,
            timeout=600,
        )

    def must(self, script: str) -> str:
        result = self.run(script)
        if result.returncode != 0:
            print(self.run("tail -n 20 /run/*.log").stdout, file=sys.stderr)
        assert (
            result.returncode == 0
        ), f"on {self.name}:\n{script}\n{result.stdout}{result.stderr}"
        return result.stdout


def connect(machines: list[Machine]) -> None:
    """Joins them by a bridge in the first. They know each other by name."""
    hub = machines[0]
    hub.must("ip link add name hub up type bridge")
    hosts = "127.0.0.1 localhost\n"
    for number, machine in enumerate(machines, 1):
        must(
            *["nsenter", "--target", hub.pid, "--net"],
            *f"ip link add name port{number} master hub up type veth".split(),
            *f"peer name eth0 netns {machine.pid}".split(),
        )
        machine.must(f"ip address add 10.0.0.{number}/24 dev eth0; ip link set eth0 up")
        hosts += f"10.0.0.{number} {machine.name}\n"
    for machine in machines:
        machine.must(f"printf '{hosts}' > /etc/hosts")
