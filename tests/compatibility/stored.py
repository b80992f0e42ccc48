"""Makes the archive of what a release stores, which stored_test.py opens.

| In the archive   | Is                                                         |
| `cluster`        | A stopped cluster with its catalog in RocksDB              |
| `catalog.backup` | A backup of that catalog                                   |
| `expected.json`  | What the release itself reported of it, and of `drive.txt` |
| `on-etcd`        | A cluster with the same clips, its `expected.json`, and    |
|                  | its keys in etcd as `keys.json`                            |
| `drive.txt`      | A drive file from `segue calibrate`                        |
"""

import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import Any

import harness
from harness import SEGUE, Cluster, Etcd, make_clip, must

FLAGS = (
    "--nodes 3 --disks-per-node 2 --network-nodes 1 --disk-model none "
    "--disk-size 4MiB --block-size 64KiB"
)
FIRST_EXTENT = 64 << 10
# Each name, with the flags of its `put`. The second `replaced` takes the first
# one's place.
CLIPS = [
    ("mirrored", ""),
    ("removed", ""),
    ("replaced", ""),
    ("single", "--copies 1"),
    ("folder/triple é", "--copies 3"),
    ("overlapping", "--layout overlapping --chunk 192KiB --overlap 64KiB"),
    ("one-disk", "--layout one-disk"),
    ("replaced", "--replace"),
]
STORY = """\
title: A Tale
description: It has every key.
start: first
scenes:
  first:
    clip: mirrored
    from: 1
    until: 1.5
    text: Which way?
    choices:
      - label: On
        to: second
    default: second
  second:
    clip: replaced
"""


def make_padded_clip(path: Path, variant: int) -> Path:
    """Two seconds with sound. Filler makes it span blocks, yet compress well."""
    return make_clip(
        path,
        2,
        f"-f lavfi -i sine={300 + 50 * variant}:d=2 -b:a 16k -vf hue=h={40 * variant} "
        "-b:v 1200k -maxrate 1200k -bufsize 300k -qmin 36 -nal-hrd cbr",
    )


def store_story(cluster: Cluster) -> None:
    file = cluster.dir.parent / "tale.yaml"
    file.write_text(STORY)
    cluster.segue("story", "store", file)
    file.unlink()


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def plan_for(drive_file: Path) -> dict[str, Any]:
    """Figures that follow from the drive alone, by a paper's formula."""
    words = "plan --policy fixed-stretch --rate 8Mbps --streams 2 --json".split()
    plan = json.loads(must(SEGUE, *words, "--disk-model", drive_file))
    return {field: plan[field] for field in ("slot_ms", "stream_limit")}


def clear_free_space(cluster: Cluster) -> None:
    """A node measures a new disk with random bytes, which would not compress."""
    for disk in cluster.dir.glob("storage-*/disk-*.data"):
        with disk.open("r+b") as file:
            file.seek(FIRST_EXTENT)
            file.write(bytes(disk.stat().st_size - FIRST_EXTENT))


def fill(cluster: Cluster, sources: list[Path]) -> dict[str, Any]:
    """Stores the clips and the story, and returns what the cluster says of them."""
    clear_free_space(cluster)
    for (name, flags), source in zip(CLIPS, sources):
        cluster.segue("put", source, "--name", name, *flags.split())
    cluster.segue("rm", "removed")
    store_story(cluster)
    harness.wait_until(
        "the removed clips' space is free",
        lambda: cluster.json("status")["repair"]["pending_drops"] == 0,
    )
    clips = cluster.json("ls")["clips"]
    got = sources[0].with_name("got.mp4")
    hashes = {}
    for clip in clips:
        cluster.segue("get", clip["name"], "-o", got)
        hashes[clip["name"]] = sha256(got)
    story = cluster.segue("story", "show", "tale")
    return {"clips": clips, "sha256": hashes, "story": story}


def write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=1) + "\n")


def make_archive(test: harness.Test, version: str, archive: Path) -> None:
    scratch = test.dir
    sources = [make_padded_clip(scratch / f"{i}.mp4", i) for i in range(len(CLIPS))]
    etcd = Etcd(test)
    # A cluster records its own path, so that is one which says nothing of the
    # machine. It is never restarted, as RocksDB would then write the host's name.
    root = Path(f"/tmp/segue-{version}")
    root.mkdir()
    test.addCleanup(shutil.rmtree, root)

    (scratch / "drive").write_bytes(os.urandom(64 << 20))
    must(SEGUE, "calibrate", "drive", "-o", root / "drive.txt", cwd=scratch)

    test.dir = root
    cluster = Cluster(test, FLAGS)
    expected = fill(cluster, sources) | {"plan": plan_for(root / "drive.txt")}
    write_json(root / "expected.json", expected)
    cluster.segue("backup", "-o", root / "catalog.backup")
    cluster.segue("down")

    test.dir = root / "on-etcd"
    test.dir.mkdir()
    cluster = Cluster(test, f"{FLAGS} --coordinators 2 --etcd {etcd.url}")
    write_json(test.dir / "expected.json", fill(cluster, sources))
    cluster.segue("down")
    # From the key 0 to the key 0 means all. Those with a lease would expire.
    keys = etcd.call("range", {"key": "AA==", "range_end": "AA=="})["kvs"]
    lasting = {key["key"]: key.get("value", "") for key in keys if "lease" not in key}
    write_json(test.dir / "keys.json", lasting)

    test.dir = scratch
    anonymous = "--owner=0 --group=0 --numeric-owner --mtime=@0 --sort=name".split()
    packing = ["--exclude=log", "--exclude=LOG*", "--use-compress-program=xz -9"]
    must("tar", "-cf", archive, *anonymous, *packing, "-C", root, ".")
