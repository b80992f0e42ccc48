#!/usr/bin/python3
"""Servers that are started one by one, and stopped by signals."""

import json
import os
import signal
import subprocess
import unittest
from pathlib import Path
from typing import Any

import harness
from harness import SEGUE, Cluster, make_clip, must, open_url, run, wait_until

CONFIG = """\
all:
  coordinator: 127.0.0.1:{port}
  listen: 127.0.0.1:0
  dir: {dir}
coordinator:
  listen: 127.0.0.1:{port}
storage-node:
  name: disks-of-${{HOSTNAME}}
  disk: [{dir}/a.data, {dir}/b.data]
  disk-size: 16MiB
  disk-model: hdd
network-node:
  http: 127.0.0.1:0
"""


def has_ended(pid: int) -> bool:
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


class FromAFile(harness.Test):
    def setUp(self) -> None:
        super().setUp()
        port = harness.free_port()
        self.coordinator = f"--coordinator=127.0.0.1:{port}"
        self.config = self.dir / "segue.yaml"
        self.config.write_text(CONFIG.format(port=port, dir=self.dir))

    def start(self, role: str, *flags: str) -> subprocess.Popen[str]:
        program = self.dir / f"segue-{role}"
        program.symlink_to(SEGUE)
        with open(self.dir / f"{role}.log", "w") as log:
            server = self.spawn(program, "--config", self.config, *flags, stderr=log)
        assert server.stdout is not None
        self.assertIn("listening on", server.stdout.readline(), self.log(role))
        return server

    def log(self, role: str) -> str:
        return (self.dir / f"{role}.log").read_text()

    def status(self) -> Any:
        return json.loads(must(SEGUE, "status", "--json", self.coordinator))

    def start_all(self, *network_flags: str) -> list[subprocess.Popen[str]]:
        servers = [
            self.start("network-node", *network_flags),
            self.start("storage-node"),
            self.start("coordinator"),
        ]
        wait_until(
            "all have joined",
            lambda: len((now := self.status())["nodes"]) == 2
            and now["room_for_streams"],
        )
        return servers

    def test_they_start_in_any_order_and_stop_cleanly(self) -> None:
        servers = self.start_all("--name=edge", "--advertise=localhost")
        nodes = {node["name"]: node for node in self.status()["nodes"]}
        self.assertEqual(set(nodes), {"edge", f"disks-of-{os.uname().nodename}"})
        self.assertRegex(nodes["edge"]["address"], r"^localhost:\d+$")
        clip = make_clip(self.dir / "talk.mp4", 1)
        must(SEGUE, "put", clip, self.coordinator)
        must(SEGUE, "play", "talk", "-o", self.dir / "out.mp4", self.coordinator)
        self.assertEqual(
            harness.frames_of(self.dir / "out.mp4"), harness.frames_of(clip)
        )
        # With the coordinator gone first, the others have nobody to tell.
        for server in reversed(servers):
            server.terminate()
            self.assertEqual(server.wait(harness.PATIENCE_SECONDS), 0)
        self.assertNotIn("still busy", self.log("storage-node"))
        self.assertNotIn("still busy", self.log("network-node"))

    def test_viewers_are_given_the_public_url(self) -> None:
        self.start_all("--public-url=https://video.example/")
        urls = [node["http"] for node in self.status()["nodes"] if "http" in node]
        self.assertEqual(urls, ["https://video.example"])

    def test_a_storage_node_names_what_differs_from_the_coordinator(self) -> None:
        self.start("coordinator", "--block-size=1MiB")
        self.start("storage-node")
        for flag in ("--block-size", "--disk-model"):
            wait_until(
                f"it warns of {flag}",
                lambda: f"{flag} differs" in self.log("storage-node"),
            )

    def test_a_bad_value_of_any_server_is_given_its_line(self) -> None:
        for role, setting in [
            ("coordinator", "survive: meteor"),
            ("coordinator", "policy: fastest"),
            ("coordinator", "repair-after: soon"),
            ("coordinator", "listen: 7000"),
            ("coordinator", "advertise: 0.0.0.0"),
            ("storage-node", "block-size: 100"),
            ("storage-node", "disk-size: 1,500 GB"),
            ("storage-node", "coordinator: video1"),
            ("storage-node", "drain-time: -1"),
            ("network-node", "http: '8080'"),
            ("network-node", "public-url: video.example"),
            ("network-node", "max-viewers: 0"),
            ("network-node", "cache_mb: 8"),
        ]:
            with self.subTest(setting):
                self.config.write_text(
                    f"all:\n  dir: {self.dir}\n  disk: a\n{role}:\n  {setting}\n"
                )
                result = run(SEGUE, role, "--config", self.config, "--check")
                self.assertEqual(result.returncode, 2)
                self.assertIn(f"{self.config}: line 5: ", result.stderr)
                self.assertEqual(result.stderr.count("\n"), 1)

    def test_what_check_prints_is_a_file_of_the_same_settings(self) -> None:
        check = (SEGUE, "storage-node", "--check", "--config", self.config)
        printed = must(*check, "--disk=/typed")
        self.assertIn("/typed", printed)
        self.assertNotIn("a.data", printed)
        self.config.write_text(printed)
        self.assertEqual(must(*check), printed)
        self.assertEqual(list(self.dir.iterdir()), [self.config])

    def play_unmovably(self) -> tuple[str, Any]:
        """Returns the node's URL, and a response that holds a seat."""
        clip = make_clip(self.dir / "talk.mp4", 1)
        must(SEGUE, "put", clip, self.coordinator)
        url = next(node["http"] for node in self.status()["nodes"] if "http" in node)
        opened = open_url(f"{url}/v1/streams", {"clip": "talk", "keep_open": True})
        stream = url + opened.headers["Location"]
        self.enterContext(open_url(f"{stream}/media")).read(1)
        return url, stream

    def test_a_leaving_node_serves_only_its_own_until_a_second_signal(self) -> None:
        network, *_ = self.start_all("--drain-time=1h")
        url, stream = self.play_unmovably()
        network.terminate()
        wait_until("it says so", lambda: open_url(f"{url}/healthz").status == 503)
        refusal = open_url(f"{url}/v1/streams", {"clip": "talk"})
        self.assertEqual(refusal.status, 503)
        self.assertIn("shutting down", json.load(refusal)["error"])
        self.assertEqual(open_url(f"{stream}/jump", {"clip": "talk"}).status, 200)
        network.terminate()
        self.assertEqual(network.wait(harness.PATIENCE_SECONDS), 0)

    def test_the_drain_has_a_bound(self) -> None:
        network, *_ = self.start_all("--drain-time=1s")
        self.play_unmovably()
        network.terminate()
        self.assertEqual(network.wait(harness.PATIENCE_SECONDS), 0)
        self.assertIn("still busy", self.log("network-node"))


class UnderLoad(harness.Test):
    def test_nodes_leave_without_a_stall(self) -> None:
        cluster = Cluster(
            self, "--nodes 3 --disks-per-node 2 --survive node --cache-mb 0"
        )
        flags = "--load 0.15 --dwell 20 --seconds 0 --json --dir".split()
        bench = self.spawn(SEGUE, "bench", *flags, cluster.dir)
        wait_until("viewers play", lambda: cluster.json("status")["streams"] >= 18)

        storage, network = cluster.node("storage-0"), cluster.node("network-0")
        for node in (storage, network):
            os.kill(node["pid"], signal.SIGTERM)
            wait_until("it has left", lambda: has_ended(node["pid"]))
            self.assertNotIn("still busy", Path(node["dir"], "log").read_text())
        bench.send_signal(signal.SIGINT)
        report = json.loads(bench.communicate(timeout=harness.PATIENCE_SECONDS)[0])
        self.assertEqual(report["stalls"], 0, report)
        self.assertEqual(report["corrupt_blocks"], 0, report)
        self.assertGreater(report["resumed"], 0, report)


if __name__ == "__main__":
    unittest.main()
