#!/usr/bin/python3
"""The reference pages, completion and examples agree with the program."""

import os
import re
import unittest
from pathlib import Path

import harness
from harness import SEGUE, SERVERS, Cluster, built, commands, make_clip, must, run


def flags_of(command: str) -> set[str]:
    options = must(SEGUE, command, "--help").split("Examples:")[0]
    return set(re.findall(r"^  (?:-\w,)?(--[a-z0-9-]+)", options, re.MULTILINE))


def complete(line: str) -> set[str]:
    script = """source <("$0" completion bash); COMP_WORDS=("$@")
        COMP_CWORD=$(($# - 1)); _segue; echo "${COMPREPLY[@]}" """
    return set(must("bash", "-c", script, SEGUE, *line.split(" ")).split())


class Reference(harness.Test):
    def test_every_command_and_flag_is_in_the_manual_and_completes(self) -> None:
        overview = Path("docs/reference/commands.md").read_text()
        page = Path("docs/reference/flags.md").read_text()
        sections = dict(re.findall(r"## `(\S+)`\n(.*?)(?=\n## |\Z)", page, re.DOTALL))
        advice = "run `segue manual > docs/reference/flags.md`"
        self.assertLessEqual({"up", *SERVERS}, set(commands()))
        self.assertEqual(set(sections), set(commands()), advice)
        self.assertEqual(complete("segue "), {*commands(), "--help", "--version"})
        for command in commands():
            with self.subTest(command):
                self.assertTrue(f"`{command}`" in overview, "see commands.md")
                listed = re.findall(r"\n\| `(?:-\w, )?(--[^` ]+)", sections[command])
                self.assertEqual({*listed, "--help"}, flags_of(command), advice)
                self.assertEqual(complete(f"segue {command} -"), flags_of(command))

    def test_completion_narrows_and_knows_the_servers_names(self) -> None:
        self.assertEqual(complete("segue stor"), {"story", "storage-node"})
        self.assertEqual(complete("/usr/bin/segue-network-node --pu"), {"--public-url"})
        self.assertEqual(complete("segue put ta"), set())
        must("zsh", "-n", input=must(SEGUE, "completion", "zsh"))

    def test_every_rpc_is_described(self) -> None:
        page = Path("docs/reference/grpc.md").read_text()
        for proto in Path("proto/segue/v1").glob("*.proto"):
            for rpc in re.findall(r"^\s*rpc (\w+)", proto.read_text(), re.MULTILINE):
                self.assertTrue(f"`{rpc}`" in page, f"grpc.md lacks {rpc}")

    def test_the_packaged_file_is_valid_with_every_suggestion_taken(self) -> None:
        shipped = Path("packaging/segue.yaml").read_text()
        # The folder of credentials is the operator's to make.
        taken = re.sub(r"#(?!credentials|signed-links)(?=[a-z])", "", shipped)
        self.assertNotEqual(taken, shipped)
        for text in (shipped, taken):
            (self.dir / "segue.yaml").write_text(text)
            for server in SERVERS:
                must(SEGUE, server, "--check", "--config", self.dir / "segue.yaml")


class Examples(harness.Test):
    def test_both_jump_and_report_a_refusal(self) -> None:
        cluster = Cluster(self, "--nodes 2 --disks-per-node 1 --network-nodes 1")
        for name in ("talk", "tour"):
            cluster.segue("put", make_clip(self.dir / f"{name}.mp4", 4))
        must("protoc", "-Iproto", f"--python_out={self.dir}", "segue/v1/viewer.proto")
        node = cluster.node("network-0")["address"]
        env = {**os.environ, "PYTHONPATH": str(self.dir), "no_proxy": "127.0.0.1"}
        for example in (built("examples/jump"), Path("examples/jump.py")):
            with self.subTest(example.name):
                self.assertRegex(
                    must(example, node, "talk", "tour", "2.5", env=env),
                    r"^[1-9]\d* bytes of tour at 2.00 s came \d+ ms after the jump",
                )
                for clips in (["talk", "lost"], ["lost", "talk"]):
                    refused = run(example, node, *clips, "0", env=env)
                    self.assertEqual(refused.returncode, 1)
                    self.assertIn("'lost'", refused.stderr)
        harness.wait_until(
            "the node counts them as jumps",
            lambda: any(n.get("jumps") == 4 for n in cluster.json("status")["nodes"]),
        )


if __name__ == "__main__":
    unittest.main()
