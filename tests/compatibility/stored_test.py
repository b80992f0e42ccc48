#!/usr/bin/python3
"""What version 0.1.0 stored still opens.

The archive holds a stopped cluster of two disks with the clip `kept`, the story
`tale` and a removed clip; a backup of its catalog; and what `get kept` wrote.
"""

import shutil
import unittest

import harness
from harness import Cluster, must


class StoredByTheFirstRelease(harness.Test):
    def setUp(self) -> None:
        super().setUp()
        must("tar", "-xf", "tests/install/stored_by_0.1.0.tar.xz", "-C", self.dir)
        record = self.dir / "cluster/cluster.json"
        text = record.read_text().replace("/var/tmp/segue-0.1.0", str(self.dir))
        record.write_text(text)

    def assert_whole(self, cluster: Cluster) -> None:
        names = [clip["name"] for clip in cluster.json("ls")["clips"]]
        self.assertEqual(names, ["kept"])
        cluster.segue("get", "kept", "-o", self.dir / "got.mp4")
        kept = self.dir / "kept.mp4"
        self.assertEqual((self.dir / "got.mp4").read_bytes(), kept.read_bytes())
        cluster.segue("play", "kept", "-o", self.dir / "played.mp4")
        self.assertEqual(
            harness.frames_of(self.dir / "played.mp4"), harness.frames_of(kept)
        )
        cluster.segue("scrub")
        status = cluster.json("status")
        self.assertTrue(status["healthy"])
        self.assertEqual(status["repair"]["bad_chunks_found"], 0)
        self.assertEqual(status["repair"]["copied_blocks"], 0)

    def test_the_cluster_starts_and_takes_more(self) -> None:
        cluster = Cluster(self)
        self.assert_whole(cluster)
        self.assertIn("default: second", cluster.segue("story", "show", "tale"))
        cluster.segue("put", self.dir / "kept.mp4", "--name", "new")

    def test_the_disks_alone_give_the_catalog_back(self) -> None:
        shutil.rmtree(self.dir / "cluster/coordinator-0/catalog")
        cluster = Cluster(self)
        cluster.segue("recover")
        self.assert_whole(cluster)

    def test_the_backup_restores(self) -> None:
        shutil.rmtree(self.dir / "cluster/coordinator-0/catalog")
        cluster = Cluster(self)
        cluster.segue("restore", self.dir / "catalog.backup")
        self.assert_whole(cluster)
        self.assertIn("default: second", cluster.segue("story", "show", "tale"))


if __name__ == "__main__":
    unittest.main()
