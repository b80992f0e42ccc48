#!/usr/bin/python3
"""The Debian package: unpacked, installed and purged."""

import os
import re
import shutil
import unittest
from pathlib import Path
from typing import Any

import harness
from harness import SEGUE, built, frames_of, make_clip, must, run
from machines import Machine

DEB = built("segue.deb")
SERVERS = [f"segue-{server}" for server in harness.SERVERS]
NOBODY = 65534


class Unpacked(harness.Test):
    def setUp(self) -> None:
        super().setUp()
        self.dir.chmod(0o755)
        self.root = self.dir / "root"
        must("dpkg-deb", "--extract", DEB, self.root)

    def test_the_readmes_main_job_runs_without_root(self) -> None:
        home = self.dir / "home"
        home.mkdir()
        talk = frames_of(make_clip(home / "talk.mov", 8))
        tour = frames_of(make_clip(home / "tour.mkv", 14))
        user: dict[str, Any] = {"cwd": home, "timeout": 600}
        user["env"] = {"PATH": f"{self.root}/usr/bin:/usr/bin:/bin"}
        if os.geteuid() == 0:
            shutil.chown(home, NOBODY, NOBODY)
            user.update(user=NOBODY, group=NOBODY, extra_groups=[])
        self.addCleanup(run, "sh", "-c", "segue down --dir cluster", **user)

        readme = (self.root / "usr/share/doc/segue/README.md").read_text()
        job = next(b for b in harness.shell_blocks(readme) if "segue put" in b)
        lines = [line for line in job.splitlines() if line.startswith("segue ")]
        # There is no screen here, and the usual ports may be taken.
        script = "ffplay() { cat > played.mp4; }\n" + "\n".join(lines).replace(
            "segue up ", "segue up --port 0 "
        )
        output = must("bash", "-euo", "pipefail", "-c", script, **user)

        played = frames_of(home / "played.mp4")
        jump = len(played) - len(tour[12 * 25 :])
        self.assertGreaterEqual(jump, 5 * 25)
        self.assertEqual(played, talk[:jump] + tour[12 * 25 :])
        self.assertIn("p99", output)

    def test_it_depends_on_the_package_of_each_library(self) -> None:
        depends = must("dpkg-deb", "--field", DEB, "Depends")
        names = {entry.split()[0] for entry in depends.split(",")}
        headers = must("objdump", "-p", self.root / "usr/bin/segue")
        libraries = [f"*/{name}" for name in re.findall(r"NEEDED\s+(\S+)", headers)]
        owners = must("dpkg-query", "--search", *libraries)
        needed = set(re.findall(r"^([^:\s]+):[a-z]", owners, re.MULTILINE))
        self.assertIn("libc6", needed)
        for package in needed | {"ffmpeg"}:
            aliases = must("dpkg-query", "--show", "-f=${Provides}", package)
            self.assertTrue({package, *re.split("[, ]+", aliases)} & names, package)

    def test_it_holds_what_an_operator_needs(self) -> None:
        version = must("dpkg-deb", "--field", DEB, "Version")
        for program in ["segue", *SERVERS]:
            said = must(self.root / "usr/bin" / program, "--version")
            self.assertEqual(said, f"segue {version}")
        must("protoc", f"-I{self.root}/usr/include", "-o/dev/null", *self.protos())
        self.assertTrue(list(self.root.glob("usr/share/segue/monitoring/*.y*ml")))
        page = must("man", "--warnings", self.root / "usr/share/man/man1/segue.1.gz")
        self.assertIn("--drain-time", page)

    def protos(self) -> list[str]:
        return [f"segue/v1/{p.name}" for p in Path("proto/segue/v1").glob("*.proto")]

    def test_building_it_again_gives_the_same_bytes(self) -> None:
        must("packaging/build_deb.sh", SEGUE, self.dir / "again.deb", umask=0o077)
        self.assertTrue((self.dir / "again.deb").read_bytes() == DEB.read_bytes())


class Installed(harness.Test):
    def test_it_serves_as_shipped_and_a_purge_keeps_the_video(self) -> None:
        machine = Machine(self, "video1")
        talk = make_clip(machine.home / "talk.mp4", 1)
        units = " ".join(SERVERS)
        start = f"""dpkg --install segue.deb
            systemctl enable --now {units}
            until segue status --coordinator 127.0.0.1:7000 | grep 'room for [1-9]' &&
              curl -s http://127.0.0.1:8080/v1/nodes | grep 8080; do sleep 0.1; done
            """
        machine.must(start + "segue put talk.mp4 --coordinator 127.0.0.1:7000")
        self.assertEqual(machine.must("pgrep --count --euid segue"), "3\n")
        self.assertEqual(machine.must("pgrep --count --euid segue-ingest"), "1\n")
        machine.must(
            """token=$(segue token --upload --credentials /var/lib/segue-ingest)
            curl --fail --retry 9 -H "Authorization: Bearer $token" -T talk.mp4 \
              http://127.0.0.1:8080/v1/clips/sent
            until curl --fail -s http://127.0.0.1:8080/v1/clips/sent; do sleep 0.2; done
            """
        )
        verified = machine.run("systemd-analyze verify /lib/systemd/system/segue-*")
        self.assertEqual((verified.returncode, verified.stderr), (0, ""))

        machine.must("echo '# mine' >> /etc/segue/segue.yaml; dpkg --install segue.deb")
        machine.must("grep '# mine' /etc/segue/segue.yaml")
        machine.must(f"systemctl stop {units}; dpkg --purge segue; ! ls /etc/segue")

        url = "http://127.0.0.1:8080/clips/talk/video.mp4"
        machine.must(start + f"curl --fail --retry 9 -o got.mp4 {url}")
        self.assertEqual(frames_of(machine.home / "got.mp4"), frames_of(talk))


if __name__ == "__main__":
    unittest.main(verbosity=2)
