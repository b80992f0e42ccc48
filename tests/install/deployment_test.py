#!/usr/bin/python3
"""Follows docs/guides/deployment.md as it is written, on three machines."""

import json
import re
import unittest
from pathlib import Path
from typing import Any

import harness
from harness import frames_of, make_clip, wait_until
from machines import Machine, connect

COORDINATORS = "video1:7000,video2:7000,video3:7000"
OPERATOR = f"--credentials admin --coordinator {COORDINATORS}"


class Guide(harness.Test):
    def setUp(self) -> None:
        super().setUp()
        self.machines = [Machine(self, f"video{number}") for number in (1, 2, 3)]
        self.first = self.machines[0]
        connect(self.machines)

    def follow(self, text: str) -> None:
        for block in harness.shell_blocks(text):
            where = re.match(r"# On (each|video\d)", block)
            assert where is not None, f"this does not say where to run it:\n{block}"
            for machine in self.machines:
                if where[1] in ("each", machine.name):
                    machine.must(block)

    def status(self) -> Any:
        said = self.first.run(f"segue status --json {OPERATOR}").stdout
        return json.loads(said or '{"healthy": false, "leader": ""}')

    def fetch(self, host: str) -> list[str]:
        url = f"https://{host}:8443/clips/talk/video.mp4"
        self.first.must(f"curl --fail --retry 30 --cacert admin/ca.pem -o got {url}")
        return frames_of(self.first.home / "got")

    def test_it_serves_a_clip_over_tls_and_then_with_standbys(self) -> None:
        talk = frames_of(make_clip(self.first.home / "talk.mov", 4))
        page = Path("docs/guides/deployment.md").read_text()
        basic, standbys = page.split("## Standby coordinators")

        self.follow(basic)
        self.assertEqual(frames_of(self.first.home / "fetched.mp4"), talk)
        self.assertEqual(
            frames_of(self.first.home / "played.mp4"), talk[:25] + talk[75:]
        )
        self.assertEqual(
            {node["address"] for node in self.status()["nodes"]},
            {f"video{n}:{port}" for n in (1, 2, 3) for port in (7001, 7100)},
        )
        for without_tls in (
            "segue status --coordinator video1:7000",
            "curl --fail http://video2:8443/healthz",
            "curl --fail --cacert admin/ca.pem https://video2:9701/metrics",
        ):
            self.assertNotEqual(self.first.run(without_tls).returncode, 0)
        self.first.must("curl --fail --cacert admin/ca.pem https://video2:9701/healthz")
        self.run_the_python_example()

        self.follow(standbys)
        wait_until("it is healthy on etcd", lambda: self.status()["healthy"])
        old = self.status()["leader"]
        lost = next(m for m in self.machines if old.endswith(m.name))
        lost.must("systemctl stop segue-coordinator segue-storage-node etcd")
        wait_until("another leads", lambda: self.status()["leader"] not in ("", old))
        self.assertEqual(self.fetch("video2"), talk)

    def run_the_python_example(self) -> None:
        said = self.first.must(
            """protoc -I/usr/include --python_out=. segue/v1/viewer.proto
            PYTHONPATH=. SEGUE_CA=admin/ca.pem /usr/bin/python3 \\
              /usr/share/doc/segue/examples/jump.py video2:7100 talk talk 2"""
        )
        self.assertIn("of talk at 2.00 s", said)


if __name__ == "__main__":
    unittest.main(verbosity=2)
