"""Writes `stored.tar.xz` with the last release that wrote format 4 (commit 95a0fb3), and no other.

    cd /tmp && PYTHONPATH=CHECKOUT_OF_THE_RELEASE python PATH/TO/write.py

It holds what the archive of format 3 holds, and what format 4 brought: proofs, finished and killed.
Add to it, but never take from it.
"""

import os
import shutil
import signal
import sys
from pathlib import Path
from unittest.mock import patch

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from format_1_archive import write as earliest  # noqa: E402
from format_3_archive import write as earlier  # noqa: E402

STRETCHES = 2  # that a killed proof has saved


def write_proofs(name):
    """Keeps those that need a file, and those that last long enough to be killed."""
    from colorful_dist.results.proof import Draft
    from colorful_dist.runs.proving import tree

    def save_and_die(draft, save=Draft.save):
        save(draft)
        if len(list(killed.glob("journal/proof-*"))) >= STRETCHES and draft.open_nodes():
            os.kill(os.getpid(), signal.SIGKILL)

    def prove(out):
        shutil.copytree(f"finished/{name}", out)
        return earliest.run("solve", f"inputs/{name}/job.toml", "--prove", "--out", str(out))

    finished, killed = Path("proven", name), Path("proof-killed", name)
    prove(finished)
    if not (finished / "proof.parquet").exists():
        shutil.rmtree(finished)
        return
    in_small_steps = patch.multiple(tree, SHORT_SLICE=0, LONG_SLICE=0, SAVE_SECONDS=-1e9)
    with in_small_steps, patch.object(Draft, "save", save_and_die):
        if not prove(killed):
            shutil.rmtree(killed)


if __name__ == "__main__":
    from colorful_dist.results.formats import FORMAT_VERSION

    assert FORMAT_VERSION == 4
    earlier.write_all(Path("/tmp/format-4"))
    for name in ("plane", "pairs", *earlier.GOALS):
        write_proofs(name)
    assert any(Path("proof-killed").iterdir())
    earliest.pack(HERE / "stored.tar.xz")
    shutil.rmtree(earliest.ROOT)
