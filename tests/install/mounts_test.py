#!/usr/bin/python3
"""The systemd units wait for the drives that the configuration names."""

import os
import unittest

import harness
from harness import SEGUE, must

CONFIG = """
coordinator:
  dir: /data/catalog
storage-node:
  dir: /data/chunk index
  disk: [/srv/segue/a, "/srv/b #2", /dev/disk/by-id/ata-7]
"""


class Generator(harness.Test):
    def test_folders_are_required_and_disks_are_awaited(self) -> None:
        config = self.dir / "segue.yaml"
        config.write_text(CONFIG)
        path = f"{SEGUE.absolute().parent}:{os.environ['PATH']}"
        must(
            "packaging/systemd/segue-mounts-generator.sh",
            self.dir,
            env={"PATH": path, "SEGUE_CONFIG": str(config)},
        )

        def lines_for(server: str) -> list[str]:
            drop_in = self.dir / f"segue-{server}.service.d/mounts.conf"
            return drop_in.read_text().splitlines()

        self.assertEqual(
            lines_for("coordinator"), ["[Unit]", 'RequiresMountsFor="/data/catalog"']
        )
        storage = lines_for("storage-node")
        self.assertIn('RequiresMountsFor="/data/chunk index"', storage)
        for unit in (
            "srv.mount",
            "srv-segue-a.mount",
            r"srv-b\x20\x232.mount",
            r"dev-disk-by\x2did-ata\x2d7.device",
        ):
            self.assertIn(f"Wants={unit}", storage)
            self.assertIn(f"After={unit}", storage)


if __name__ == "__main__":
    unittest.main()
