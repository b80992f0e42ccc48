"""Runs clang-tidy on C++ files, from the project's root. tools/lint.sh calls it.

Most of clang-tidy's time goes on the libraries' headers, so files are checked
several at a time, joined end to end. A batch that fails is halved until single
files remain, and only those can fail the run. A pass is remembered under the
hash of all that it read of this project.
"""

import argparse
import hashlib
import math
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

CONFIG = Path(".clang-tidy")
FLAGS = """-std=c++20 -I. -isystem bazel-bin/proto -Wall -Wextra -Wthread-safety
  -Wno-missing-field-initializers -DSPDLOG_COMPILED_LIB -DSPDLOG_FMT_EXTERNAL""".split()
LARGEST_BATCH = 16
WORKERS = len(os.sched_getaffinity(0))

# A type, function or constant that a line defines at the left margin. This is a
# guess, and a wrong one costs only time.
DEFINITION = re.compile(
    r"^(?:struct|class|enum(?: class)?|using) (\w+) [:={f]"
    r"|^(?!using |namespace |template |static_assert)\w[^(={\n]*? (\w+)(?:\(|\[| =)",
    re.MULTILINE,
)


@dataclass
class Source:
    path: Path
    text: str
    names: set[str]
    # Exists if the file has passed as it is now.
    stamp: Path


def load(path: Path, cache: Path, settings: bytes) -> Source:
    includes = subprocess.run(
        ["g++", "-MM", "-MG", "-nostdinc", "-I.", "-Ibazel-bin/proto", path],
        capture_output=True,
        text=True,
    ).stdout.split()
    digest = hashlib.sha256(settings)
    for read in [path, *map(Path, includes)]:
        if read.is_file():
            digest.update(read.read_bytes())
    text = path.read_text()
    names = {kind or value for kind, value in DEFINITION.findall(text)}
    return Source(path, text, names, cache / digest.hexdigest())


def can_join(a: Source, b: Source) -> bool:
    # A macro could change what the files after it mean.
    return a.names.isdisjoint(b.names) and "\n#define" not in f"\n{a.text}\n{b.text}"


def pack(sources: list[Source]) -> list[list[Source]]:
    """Neighbours stay together, since they share most of their headers."""
    largest = min(LARGEST_BATCH, math.ceil(len(sources) / WORKERS))
    batches: list[list[Source]] = []
    for source in sources:
        for batch in batches:
            if len(batch) < largest and all(can_join(source, s) for s in batch):
                batch.append(source)
                break
        else:
            batches.append([source])
    return batches


def clang_tidy(path: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["clang-tidy", "--quiet", f"--config-file={CONFIG}", path, "--", *FLAGS],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def check(batch: list[Source]) -> bool:
    if len(batch) == 1:
        result = clang_tidy(batch[0].path)
    else:
        with tempfile.NamedTemporaryFile("w", suffix=".cc") as joined:
            joined.writelines(source.text for source in batch)
            joined.flush()
            result = clang_tidy(Path(joined.name))
    if result.returncode == 0:
        for source in batch:
            source.stamp.touch()
        return True
    if len(batch) == 1:
        print(f"{batch[0].path} fails clang-tidy:\n{result.stdout}", flush=True)
        return False
    half = len(batch) // 2
    return all([check(batch[:half]), check(batch[half:])])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("files", type=Path, nargs="+", help="all but .cc are skipped")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)

    version = subprocess.check_output(["clang-tidy", "--version"])
    settings = version + " ".join(FLAGS).encode() + CONFIG.read_bytes()
    paths = sorted(path for path in arguments.files if path.suffix == ".cc")
    with ThreadPoolExecutor(WORKERS) as pool:
        sources = pool.map(lambda path: load(path, arguments.cache, settings), paths)
        batches = pack([source for source in sources if not source.stamp.exists()])
        return 0 if all(list(pool.map(check, batches))) else 1


if __name__ == "__main__":
    sys.exit(main())
