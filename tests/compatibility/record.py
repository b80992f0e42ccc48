#!/usr/bin/python3
"""Records what a release stores and offers, in a new folder of `releases`.

    bazel run //tests/compatibility:record

To record another build, name its program in $SEGUE_UNDER_TEST and give the
absolute path of its checkout as the argument.
"""

import shutil
import sys
from pathlib import Path

import harness
import interface
import stored

HERE = Path(__file__).resolve().parent


def main() -> None:
    checkout = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parents[1]
    version = harness.must(harness.SEGUE, "--version").split()[-1]
    folder = HERE / "releases" / version
    if folder.exists():
        sys.exit(f"{version} is recorded already, and a release does not change")
    looking, storing = harness.Test(), harness.Test()
    try:
        looking.setUp()
        lines = interface.of_program(looking, checkout)
        lines |= interface.scripts_in_manual(checkout)
        looking.doCleanups()

        storing.setUp()
        result = storing.dir / "result"
        result.mkdir()
        (result / "interface.txt").write_text("\n".join(sorted(lines)) + "\n")
        stored.make_archive(storing, version, result / "stored.tar.xz")
        shutil.copytree(result, folder)
    finally:
        looking.doCleanups()
        storing.doCleanups()
    print(f"Recorded {len(lines)} promises and an archive in {folder}")


if __name__ == "__main__":
    main()
