#!/usr/bin/python3
"""The portable archive: unpacked anywhere, it needs none of the system's libraries."""

import json
import re
import unittest
from pathlib import Path

import harness
from harness import SEGUE, built, frames_of, make_clip, must, run

ARCHIVE = built("segue-portable.tar.gz")


class Portable(harness.Test):
    def setUp(self) -> None:
        super().setUp()
        folder = self.dir.resolve() / "any folder"
        folder.mkdir()
        must("tar", "--extract", "--file", ARCHIVE, "--directory", folder)
        self.top = folder / "segue"

    def test_a_cluster_stores_and_serves_with_only_the_archives_libraries(self) -> None:
        segue = self.dir / "link"
        segue.symlink_to(self.top / "bin/segue")
        cluster = ["--dir", str(self.dir / "cluster")]
        self.addCleanup(run, segue, "down", *cluster)
        must(segue, "up", "--detach", "--port", "0", *cluster)
        talk = make_clip(self.dir / "talk.mov", 2)
        must(segue, "put", talk, *cluster)
        must(segue, "get", "talk", "-o", self.dir / "got.mp4", *cluster)
        self.assertEqual(frames_of(self.dir / "got.mp4"), frames_of(talk))

        nodes = json.loads((self.dir / "cluster/cluster.json").read_text())["nodes"]
        self.assertGreaterEqual(len(nodes), 3)
        for node in nodes:
            maps = Path(f"/proc/{node['pid']}/maps").read_text()
            code = re.findall(r"^\S+ r-xp [^/\n]*(/.*)$", maps, re.MULTILINE)
            folders = {Path(file).parent for file in code}
            self.assertEqual(folders, {self.top / "lib", self.top / "libexec"})

    def test_a_servers_name_runs_that_server(self) -> None:
        self.assertEqual(
            must(self.top / "bin/segue-storage-node", "--help"),
            must(SEGUE, "storage-node", "--help"),
        )

    def test_it_holds_the_licenses_of_its_libraries(self) -> None:
        versions = (self.top / "licenses/VERSIONS").read_text()
        packages = re.findall(r"^[^:\s]+", versions, re.MULTILINE)
        self.assertIn("libc6", packages)
        for package in packages:
            self.assertTrue((self.top / "licenses" / package).read_text(), package)


if __name__ == "__main__":
    unittest.main(verbosity=2)
