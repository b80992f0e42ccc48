#!/usr/bin/python3
"""What each earlier release stored still opens. stored.py describes the archives."""

import json
import shutil
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import harness
from harness import Cluster, Etcd, frames_of, must
from stored import plan_for, sha256

RELEASES = Path("tests/compatibility/releases")


class Archive(harness.Test):
    """One release's archive, unpacked for one test."""

    release = ""

    def setUp(self) -> None:
        super().setUp()
        must("tar", "-xf", RELEASES / self.release / "stored.tar.xz", "-C", self.dir)

    def start(self, flags: str = "") -> Cluster:
        record = self.dir / "cluster/cluster.json"
        written_in = Path(json.loads(record.read_text())["dir"]).parent
        record.write_text(record.read_text().replace(str(written_in), str(self.dir)))
        return Cluster(self, flags)

    def read_expected(self) -> Any:
        return json.loads((self.dir / "expected.json").read_text())

    def assert_plays(self, cluster: Cluster, name: str, digest: str) -> None:
        got, played = self.dir / f"{digest}.mp4", self.dir / f"{digest}-played.mp4"
        cluster.segue("get", name, "-o", got)
        self.assertEqual(sha256(got), digest, name)
        cluster.segue("play", name, "-o", played)
        self.assertEqual(frames_of(played), frames_of(got), name)

    def assert_whole(self, cluster: Cluster) -> None:
        expected = self.read_expected()
        clips = cluster.json("ls")["clips"]
        self.assertEqual([clip["name"] for clip in clips], list(expected["sha256"]))
        for clip, before in zip(clips, expected["clips"]):
            self.assertEqual({field: clip[field] for field in before}, before)
        # Playing takes real time, so the clips play side by side.
        with ThreadPoolExecutor(len(clips)) as pool:
            for playing in [
                pool.submit(self.assert_plays, cluster, name, digest)
                for name, digest in expected["sha256"].items()
            ]:
                playing.result()
        self.assertGreater(cluster.json("scrub")["checked_chunks"], 0)
        status = cluster.json("status")
        self.assertTrue(status["healthy"])
        self.assertEqual(status["repair"]["bad_chunks_found"], 0)
        self.assertEqual(status["repair"]["copied_blocks"], 0)

    def assert_has_story(self, cluster: Cluster) -> None:
        shown = cluster.segue("story", "show", "tale")
        for line in self.read_expected()["story"].splitlines():
            self.assertIn(line, shown)

    def assert_takes_more(self, cluster: Cluster) -> None:
        """A new clip must not be given the space of an old one."""
        cluster.segue("put", harness.make_clip(self.dir / "new.mp4", 2))
        self.assertEqual(cluster.json("scrub")["bad_chunks"], 0)


class EveryRelease(Archive):
    def test_the_cluster_starts_and_takes_more(self) -> None:
        cluster = self.start()
        self.assert_whole(cluster)
        self.assert_has_story(cluster)
        self.assert_takes_more(cluster)

    def test_the_disks_alone_give_the_catalog_back(self) -> None:
        shutil.rmtree(self.dir / "cluster/coordinator-0/catalog")
        cluster = self.start()
        cluster.segue("recover")
        self.assert_whole(cluster)

    def test_the_backup_restores(self) -> None:
        shutil.rmtree(self.dir / "cluster/coordinator-0/catalog")
        cluster = self.start()
        cluster.segue("restore", self.dir / "catalog.backup")
        self.assert_whole(cluster)
        self.assert_has_story(cluster)


class FirstRelease(EveryRelease):
    """Its archive has no `expected.json`, but what `get` wrote of its one clip."""

    def read_expected(self) -> Any:
        hashes = {"kept": sha256(self.dir / "kept.mp4")}
        return {"clips": [], "sha256": hashes, "story": "default: second"}


class LaterRelease(EveryRelease):
    def test_the_catalog_in_etcd_opens(self) -> None:
        self.dir /= "on-etcd"
        etcd = Etcd(self)
        for key, value in json.loads((self.dir / "keys.json").read_text()).items():
            etcd.call("put", {"key": key, "value": value})
        record = self.dir / "cluster/cluster.json"
        old_url = json.loads(record.read_text())["settings"]["etcd"]
        record.write_text(record.read_text().replace(old_url, etcd.url))
        # A busy machine must not cause an election.
        cluster = self.start("--etcd-lease 60")
        self.assertEqual(cluster.json("status")["store"], "etcd")
        self.assert_whole(cluster)
        self.assert_has_story(cluster)
        self.assert_takes_more(cluster)

    def test_the_drive_file_describes_the_same_drive(self) -> None:
        self.assertEqual(plan_for(self.dir / "drive.txt"), self.read_expected()["plan"])


def load_tests(loader: unittest.TestLoader, *_: object) -> unittest.TestSuite:
    """Makes a class of tests for each folder of RELEASES."""
    suite = unittest.TestSuite()
    for folder in sorted(RELEASES.iterdir()):
        base = FirstRelease if folder.name == "0.1.0" else LaterRelease
        case = type(f"StoredBy{folder.name}", (base,), {"release": folder.name})
        suite.addTests(loader.loadTestsFromTestCase(case))
    return suite


if __name__ == "__main__":
    unittest.main(verbosity=2)
