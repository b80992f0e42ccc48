#!/usr/bin/python3
"""All that each earlier release offered is still offered. Additions are fine."""

import re
import unittest
from pathlib import Path

import harness
import interface

CHECKOUT = Path(__file__).resolve().parents[2]


def promises() -> list[str]:
    files = Path("tests/compatibility/releases").glob("*/interface.txt")
    lines = {line for file in files for line in file.read_text().splitlines()}
    assert lines, "no release has been recorded"
    return sorted(lines)


class Program(harness.Test):
    maxDiff = None

    def test_it_offers_all_that_was_released(self) -> None:
        offered = interface.of_program(self, Path.cwd())
        # A field that was null when it was recorded may have any type.
        offered |= {
            f"{line.rpartition(' ')[0]} null"
            for line in offered
            if line.startswith("json ")
        }
        promised = [line for line in promises() if not line.startswith("script ")]
        with self.subTest("nothing is withdrawn"):
            self.assertEqual([line for line in promised if line not in offered], [])
        with self.subTest("interface.py would record the next release in full"):
            self.assertEqual(self.not_looked_at("\n".join(offered)), [])

    def not_looked_at(self, offered: str) -> list[str]:
        """The manual's routes, and the commands with --json, that have no line."""
        page = Path("docs/reference/http.md").read_text()
        routes = re.findall(r"`((?:GET|POST|DELETE) /[^`?]*)", page)
        commands = re.findall(r"(?m)^flag (\S+) --json$", offered)
        wanted = [f"route {re.escape(route)}: 2" for route in routes]
        wanted += [f"json {command}[ :]" for command in commands]
        return [pattern for pattern in wanted if not re.search(pattern, offered)]


class Scripts(unittest.TestCase):
    def test_each_is_where_the_manual_said(self) -> None:
        for line in promises():
            if line.startswith("script "):
                self.assertEqual(interface.script(CHECKOUT, line.split()[1]), line)


if __name__ == "__main__":
    unittest.main()
