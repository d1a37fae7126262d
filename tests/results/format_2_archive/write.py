"""Writes `stored.tar.xz` with the last release that wrote format 2 (commit 46aff28), and no other.

    cd /tmp && PYTHONPATH=CHECKOUT_OF_THE_RELEASE python PATH/TO/write.py

It holds what the archive of format 1 holds, and what format 2 brought: a table of pairs that was
read in pieces, and fractions of people. Add to it, but never take from it.
"""

import os
import shutil
import sys
from pathlib import Path
from unittest.mock import patch

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from format_1_archive import write as earlier  # noqa: E402


def write_fractions():
    shutil.copytree("inputs/globe", "inputs/fractions")
    table = Path("inputs/fractions/clients.csv")
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([header, *(f"{row}.{i % 7}5" for i, row in enumerate(rows))]) + "\n")
    earlier.run("solve", "inputs/fractions/job.toml", "--out", "finished/fractions")


def write_all(root, never_killed=()):
    from colorful_dist.runs.warm_up import warm_up

    earlier.ROOT = root
    earlier.RUN, earlier.EXACT = "colorful_dist.runs.run", "colorful_dist.algorithms.exact.search"
    earlier.ROOT.mkdir()
    os.chdir(earlier.ROOT)
    warm_up("seven")
    with patch("colorful_dist.job.distances.large_table.LARGE_ROWS", 0):
        for name in earlier.SOURCES:
            if name in never_killed:
                earlier.run("solve", earlier.write_job(name, 0), "--out", f"finished/{name}")
            else:
                earlier.write_runs(name)
    write_fractions()
    earlier.write_guess_tree()
    earlier.write_named_store()
    earlier.write_batches()


if __name__ == "__main__":
    from colorful_dist.results.formats import FORMAT_VERSION

    assert FORMAT_VERSION == 2
    write_all(Path("/tmp/format-2"))
    earlier.pack(HERE / "stored.tar.xz")
    shutil.rmtree(earlier.ROOT)
