"""What these tests share. They run from the project's root, or under Bazel."""

import json
import os
import re
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

PATIENCE_SECONDS = 90


def built(path: str) -> Path:
    found = Path(path) if Path(path).exists() else Path("bazel-bin", path)
    return found.absolute()


SEGUE = Path(os.environ.get("SEGUE_UNDER_TEST") or built("tools/segue"))


def run(*words: str | Path, **options: Any) -> subprocess.CompletedProcess[str]:
    options.setdefault("timeout", PATIENCE_SECONDS)
    return subprocess.run(words, capture_output=True, text=True, **options)


def must(*words: str | Path, **options: Any) -> str:
    """Runs a command that has to succeed, and returns its output."""
    result = run(*words, **options)
    assert result.returncode == 0, f"{words}:\n{result.stdout}{result.stderr}"
    return result.stdout


def wait_until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def open_url(url: str, body: object = None) -> Any:
    """The response, whatever its status. With a body, the request is a POST."""
    data = None if body is None else json.dumps(body).encode()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(url, data, timeout=PATIENCE_SECONDS)
    except urllib.error.HTTPError as error:
        return error


def make_clip(path: Path, seconds: int) -> Path:
    """25 frames a second, no two alike, with a keyframe at each second."""
    source = f"testsrc2=s=160x90:r=25:d={seconds}"
    encoding = "-pix_fmt yuv420p -preset ultrafast -g 25 -sc_threshold 0".split()
    must("ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, *encoding, path)
    return path


def frames_of(path: Path) -> list[str]:
    """A hash of each picture."""
    options = "-map 0:v -fps_mode passthrough -f framemd5 -".split()
    lines = must("ffmpeg", "-v", "error", "-i", path, *options).splitlines()
    return [line.split()[-1] for line in lines if not line.startswith("#")]


def shell_blocks(page: str) -> list[str]:
    return re.findall(r"^```sh\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)


class Test(unittest.TestCase):
    """Has a folder of its own, and stops the processes that it starts."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory(prefix="segue-test-")
        self.addCleanup(folder.cleanup)
        self.dir = Path(folder.name)

    def spawn(self, *words: str | Path, **options: Any) -> subprocess.Popen[str]:
        options.setdefault("stdout", subprocess.PIPE)
        process = self.enterContext(subprocess.Popen(words, text=True, **options))
        self.addCleanup(process.kill)
        return process


class Cluster:
    """A local cluster in the test's folder. `flags` are for `segue up`."""

    def __init__(self, test: Test, flags: str = "") -> None:
        self.dir = test.dir / "cluster"
        test.addCleanup(run, SEGUE, "down", "--dir", self.dir)
        self.segue("up", "--detach", "--port", "0", *flags.split())

    def segue(self, *words: str | Path) -> str:
        return must(SEGUE, *words, "--dir", self.dir)

    def json(self, *words: str) -> Any:
        return json.loads(self.segue(*words, "--json"))

    def node(self, name: str) -> Any:
        nodes = json.loads((self.dir / "cluster.json").read_text())["nodes"]
        return next(node for node in nodes if node["name"] == name)
