#!/usr/bin/python3
"""What viewers chose, on real clusters: merged across nodes, and kept."""

import json
import os
import signal
import unittest
from typing import Any

import harness
from harness import Cluster, open_url, wait_until

# The name would be ambiguous in a route that ended in /stats.
NAME = "walk/stats"
STORY = """
name: walk/stats
title: A Walk
scenes:
  gate:
    clip: clip
    choices:
      - {label: Into the "trees", to: wood}
      - {label: To the water, to: shore}
  wood: {clip: clip, until: 1, default: shore}
  shore: {clip: clip, until: 1}
"""
START = {"cause": "start", "scene": "gate"}
CHOICE = {"cause": "choice", "from": "gate", "choice": 0, "scene": "wood"}


class StoryStats(harness.Test):
    def start_cluster(self, flags: str = "") -> None:
        self.cluster = Cluster(
            self,
            "--nodes 2 --disks-per-node 1 --network-nodes 2 --disk-model none "
            f"--disk-size 64MiB {flags}",
        )
        self.cluster.segue("put", harness.make_clip(self.dir / "clip.mp4", 20))
        (self.dir / "walk.yaml").write_text(STORY)
        self.cluster.segue("story", "store", self.dir / "walk.yaml")

    def ask(self, node: int, path: str, body: object = None, status: int = 204) -> Any:
        url = self.cluster.node(f"network-{node}")["http"] + path
        with open_url(url, body) as response:
            text = response.read()
            self.assertEqual(response.status, status, text)
            return json.loads(text or "null")

    def step(self, node: int, step: object, status: int = 204) -> Any:
        return self.ask(node, f"/v1/story-steps/{NAME}", step, status)

    def stats(self) -> Any:
        return self.cluster.json("story", "stats", NAME)

    def settled_stats(self) -> Any:
        """The stats once both nodes' counts are in. It adds two to `went_back`."""
        for node in (0, 1):
            self.step(node, {"cause": "back", "from": "shore", "scene": "shore"})
        wait_until(
            "each node's last batch is stored",
            lambda: self.stats()["scenes"][2]["went_back"] == 2,
        )
        return self.stats()

    def stop(self, node: str, how: signal.Signals) -> None:
        pid = self.cluster.node(node)["pid"]
        os.kill(pid, how)

        def state() -> str:
            return harness.run("ps", "-o", "stat=", "-p", str(pid)).stdout

        wait_until(f"{node} has stopped", lambda: state()[:1] in ("", "Z"))

    def test_counts_are_merged_and_survive_restarts_and_a_restore(self) -> None:
        self.start_cluster()
        for node in (0, 1, 0):
            self.step(node, START)
        self.step(1, CHOICE)
        refusal = self.step(0, dict(CHOICE, choice=1), 400)
        self.assertIn("no choice 1 that leads to 'wood'", refusal["error"])
        self.assertEqual(self.settled_stats()["starts"], 3)

        # A node keeps its counts while the coordinator is away.
        self.stop("coordinator-0", signal.SIGKILL)
        self.step(0, START)
        self.cluster.segue("up", "--detach")
        wait_until("the fourth start is counted", lambda: self.stats()["starts"] >= 4)
        # The second of these must wait for its batch, which a shutdown sends.
        self.step(1, START)
        self.step(1, CHOICE)
        self.stop("network-1", signal.SIGTERM)
        self.cluster.segue("down")
        self.cluster.segue("up", "--detach")
        self.assertEqual(
            self.cluster.segue("story", "stats", NAME).splitlines()[:6],
            [
                "A Walk: 5 started, 0 finished, 5 left or are still watching",
                "",
                "gate (start): 5 arrived",
                '├─ ████······ 2  40%  "Into the "trees"" → wood',
                '├─ ·········· 0   0%  "To the water" → shore',
                "└─ ██████···· 3  60%  left",
            ],
        )
        self.assertIn(
            r'"gate" -> "wood" [label="Into the \"trees\": 2"];',
            self.cluster.segue("story", "stats", NAME, "--dot"),
        )
        counted = self.stats()
        self.assertEqual(self.ask(1, f"/v1/story-stats/{NAME}", status=200), counted)
        self.assertEqual(self.ask(1, f"/v1/stories/{NAME}", status=200)["name"], NAME)

        self.cluster.segue("backup", "--output", self.dir / "backup")
        self.cluster.segue("story", "remove", NAME)
        self.ask(0, f"/v1/story-stats/{NAME}", status=404)
        self.cluster.segue("restore", self.dir / "backup")
        self.cluster.segue("story", "store", self.dir / "walk.yaml")
        self.assertEqual(self.stats(), counted)
        self.cluster.segue("story", "stats", NAME, "--reset")
        self.assertEqual(self.stats()["starts"], 0)

    def test_no_step_is_lost_or_counted_twice_in_a_failover(self) -> None:
        etcd = harness.Etcd(self)
        self.start_cluster(f"--coordinators 2 --etcd {etcd.url}")
        leader = self.cluster.json("status")["leader"]
        sent = 0

        def send_until_counted(starts: int) -> bool:
            nonlocal sent
            self.step(sent % 2, START)
            sent += 1
            words = ("story", "stats", NAME, "--json", "--dir", str(self.cluster.dir))
            result = harness.run(harness.SEGUE, *words)
            return (
                result.returncode == 0
                and int(json.loads(result.stdout)["starts"]) > starts
            )

        wait_until("steps are being counted", lambda: send_until_counted(5))
        self.stop(leader, signal.SIGKILL)
        before = sent
        wait_until("the standby counts", lambda: send_until_counted(before + 5))
        self.assertEqual(self.settled_stats()["starts"], sent)

        self.cluster.segue("down")
        self.cluster.segue("move-catalog", "--to", "rocksdb")
        self.cluster.segue("up", "--detach", "--coordinators", "1")
        self.assertEqual(self.stats()["starts"], sent)

    def test_a_node_counts_an_ordinary_stream_but_not_an_adaptive_one(self) -> None:
        self.start_cluster()

        def play(node: int, **body: object) -> tuple[str, Any]:
            opened = self.ask(node, "/v1/streams", dict(body, story=NAME), 201)
            path = f"/v1/streams/{opened['id']}"
            url = self.cluster.node(f"network-{node}")["http"]
            media = self.enterContext(open_url(f"{url}{path}/media"))
            media.read(1)
            return path, media

        play(0, adaptive=True, events=True)
        stream, _ = play(0)
        self.ask(0, f"{stream}/jump", {"at": 2}, 200)
        self.ask(0, f"{stream}/speed", {"speed": 2}, 200)
        self.ask(0, f"{stream}/jump", {"scene": "gate", "at": 1}, 200)
        # The viewer carries on at another node, chooses, and watches to the end.
        stream, media = play(1, scene="gate", at=3)
        self.ask(1, f"{stream}/jump", {"scene": "wood"}, 200)
        media.read()
        stats = self.settled_stats()
        self.assertEqual(
            [stats[name] for name in ("starts", "finished", "left")], [1, 1, 0]
        )
        gate, wood, _ = stats["scenes"]
        self.assertEqual([choice["count"] for choice in gate["choices"]], [1, 0])
        self.assertEqual(wood["defaults"], [{"to": "shore", "count": 1}])
        self.assertEqual([gate["arrivals"], wood["arrivals"]], [1, 1])


if __name__ == "__main__":
    unittest.main()
