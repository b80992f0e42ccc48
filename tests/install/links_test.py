#!/usr/bin/python3
"""Every link, path and Bazel target that the manual or the source names exists."""

import os
import re
import unittest
from collections.abc import Iterator
from pathlib import Path

# Under Bazel this file is a link into the checkout, all of which is read.
ROOT = Path(__file__).resolve().parents[2]
PARTS = (
    "client common coordinator docs examples monitoring network_node packaging "
    "proto storage_node tests third_party tools"
).split()
PART = "|".join(PARTS)
# A path from the project's root, or from the package's copy of it.
PATH = re.compile(
    rf"(?:(?<![\w/.$}}-])|(?<=/doc/segue/)|(?<=bazel-bin/))(?:{PART})/[\w./*-]*"
)
TARGET = re.compile(rf"(?<![\w:/])//((?:{PART})[\w/]*|(?=:))(?::([\w.-]*\w))?")


def texts() -> Iterator[tuple[Path, str]]:
    """Each text file that is written for this project, and its contents."""
    files = [ROOT / "README.md", ROOT / "BUILD"]
    for part in PARTS:
        for folder, _, names in os.walk(ROOT / part):
            files += [Path(folder, name) for name in names]
    for file in files:
        try:
            yield file, file.read_text(encoding="utf-8")
        except UnicodeDecodeError:
            continue


def pages() -> dict[Path, str]:
    """The manual's pages, without their blocks of code."""
    return {
        file: re.sub(r"```.*?```", "", file.read_text(), flags=re.DOTALL)
        for file in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    }


def links(file: Path, page: str) -> Iterator[tuple[Path, str]]:
    """The file and the anchor of each relative link."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page):
        path, _, anchor = link.partition("#")
        yield (file.parent / path).resolve() if path else file, anchor


def anchors(page: str) -> set[str]:
    return {
        re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        for heading in re.findall(r"^#+ (.*)", page, re.MULTILINE)
    }


def is_target(package: str, name: str) -> bool:
    build = ROOT / package / "BUILD"
    if not name:
        return build.parent.is_dir()
    return build.exists() and (name == "all" or f'"{name}"' in build.read_text())


def exists(path: str) -> bool:
    """Whether it is a file, a folder, a header with its source, or a target."""
    path = re.sub(r"\.(pb\.h|pb\.cc)$", ".proto", path.rstrip("./"))
    folder, _, name = path.rpartition("/")
    return (
        any(ROOT.glob(path)) or (ROOT / f"{path}.h").exists() or is_target(folder, name)
    )


class Names(unittest.TestCase):
    maxDiff = None

    def test_every_link_leads_to_a_file_and_a_heading(self) -> None:
        manual = pages()
        broken = [
            f"{file.relative_to(ROOT)}: {target.name}#{anchor}"
            for file, page in manual.items()
            for target, anchor in links(file, page)
            if not target.exists()
            or (anchor and anchor not in anchors(manual.get(target, "")))
        ]
        self.assertEqual(broken, [])

    def test_the_index_lists_every_page(self) -> None:
        manual = pages()
        index = ROOT / "docs/README.md"
        listed = {target for target, _ in links(index, manual[index])}
        self.assertEqual(set(manual) - listed, {index, ROOT / "README.md"})

    def test_every_path_exists(self) -> None:
        missing = [
            f"{file.relative_to(ROOT)}: {path}"
            for file, text in texts()
            for path in PATH.findall(text)
            if not exists(path)
        ]
        self.assertEqual(missing, [])

    def test_every_target_in_the_manual_and_the_scripts_exists(self) -> None:
        missing = [
            f"{file.relative_to(ROOT)}: //{package}:{name}"
            for file, text in texts()
            if file.suffix in (".md", ".sh")
            for package, name in TARGET.findall(text)
            if not is_target(package, name)
        ]
        self.assertEqual(missing, [])

    def test_the_map_of_the_source_has_every_folder(self) -> None:
        page = (ROOT / "docs/contributing.md").read_text()
        for part in ("common", "coordinator", "network_node", "storage_node", "tools"):
            for build in (ROOT / part).glob("*/BUILD"):
                folder = f"`{build.parent.relative_to(ROOT)}/`"
                self.assertTrue(folder in page, f"docs/contributing.md lacks {folder}")


if __name__ == "__main__":
    unittest.main()
