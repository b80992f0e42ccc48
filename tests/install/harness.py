"""What these tests share. They run from the project's root, or under Bazel."""

import json
import os
import re
import socket
import ssl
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
SERVERS = ["coordinator", "storage-node", "network-node", "ingest"]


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


def commands() -> list[str]:
    listing = must(SEGUE, "--help").split("Subcommands:")[1].split("Example:")[0]
    return re.findall(r"^  ([a-z-]+)", listing, re.MULTILINE)


def wait_until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def open_url(
    url: str, body: object = None, authority: Path | None = None, **options: Any
) -> Any:
    """The response, whatever its status. With a body, the request is a POST.

    `authority` is a certificate to trust, and `options` are those of a Request.
    """
    if body is None or isinstance(body, bytes):
        data = body
    else:
        data = json.dumps(body).encode()
    trust = ssl.create_default_context(cafile=authority) if authority else None
    direct = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust)
    )
    try:
        request = urllib.request.Request(url, data, **options)
        return direct.open(request, timeout=PATIENCE_SECONDS)
    except urllib.error.HTTPError as error:
        return error


def make_clip(path: Path, seconds: int, options: str = "") -> Path:
    """25 frames a second, no two alike, with a keyframe at each second.

    `options` are further ones for FFmpeg.
    """
    source = f"testsrc2=s=160x90:r=25:d={seconds}"
    encoding = "-pix_fmt yuv420p -preset ultrafast -g 25 -sc_threshold 0".split()
    inputs = ["-f", "lavfi", "-i", source]
    must("ffmpeg", "-v", "error", *inputs, *options.split(), *encoding, path)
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
        record = json.loads((self.dir / "cluster.json").read_text())
        nodes = record["nodes"] + record.get("ingest", [])
        return next(node for node in nodes if node["name"] == name)


class Etcd:
    """An empty etcd of one member, which runs until the test ends."""

    def __init__(self, test: Test) -> None:
        self.url, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        test.spawn(
            "etcd",
            f"--data-dir={test.dir}/etcd",
            f"--listen-client-urls={self.url}",
            f"--advertise-client-urls={self.url}",
            f"--listen-peer-urls={peer}",
            f"--initial-advertise-peer-urls={peer}",
            f"--initial-cluster=default={peer}",
            stderr=subprocess.DEVNULL,
        )
        wait_until("etcd answers", self._is_healthy)

    def _is_healthy(self) -> bool:
        try:
            with open_url(f"{self.url}/health") as response:
                return bool(response.status == 200)
        except OSError:
            return False

    def call(self, method: str, request: object) -> Any:
        """A method of its KV service, in JSON. Keys and values are in base64."""
        with open_url(f"{self.url}/v3/kv/{method}", request) as response:
            assert response.status == 200, response.read()
            return json.load(response)
