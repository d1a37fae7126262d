"""Writes `stored.tar.xz` with a release that wrote format 3 (commit 78aea63), and no other.

    cd /tmp && PYTHONPATH=CHECKOUT_OF_THE_RELEASE python PATH/TO/write.py

It holds what the archive of format 2 holds, and what format 3 brought: the goals cost and coverage,
standards, a budget beside a matroid, an evaluation and a plan that started from another. Add to it,
but never take from it.
"""

import shutil
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

from format_1_archive import write as earliest  # noqa: E402
from format_2_archive import write as earlier  # noqa: E402

GOALS = {
    "cost": """\
[cover]
many = "85%"
few = "70%"
[constraint]
kind = "knapsack"
cost = "cost"
[solve]
goal = "cost"
radius = 7
""",
    "coverage": """\
[constraint]
kind = "partition"
by = "area"
at_most = 3
cost = "cost"
budget = 11
[solve]
goal = "coverage"
radius = 1
""",
}
PLACES = """\
[clients]
path = "clients.csv"
id = "id"
groups = ["many", "few"]
coordinates = ["lat", "lon"]
{standard}
[facilities]
path = "sites.csv"
id = "id"
already_open = ["s3"]
[distance]
metric = "manhattan"
"""


def write_goal_job(goal, seed):
    earliest.SIZES[goal], earliest.SOURCES[goal] = (150, 130), ""
    job = Path(earliest.write_job(goal, seed))
    standard = ""
    if goal == "coverage":
        header, *rows = (table := job.with_name("clients.csv")).read_text().splitlines()
        rows = [f"{row},{(7, 9.5)[i % 2]}" for i, row in enumerate(rows)]
        table.write_text("\n".join([f"{header},near", *rows]) + "\n")
        standard = 'standard = "near"'
    job.write_text(PLACES.format(standard=standard) + GOALS[goal])
    return str(job)


def write_plans():
    job = "inputs/plane/job.toml"
    earliest.run("evaluate", job, "--sites", "s1,s2,s5", "--out", "evaluated")
    wishes = "--start", "evaluated", "--set", "solve.spare=save"
    earliest.run("solve", job, *wishes, "--out", "replanned")


def write_all(root):
    earlier.write_all(root, never_killed=["matrix"])  # it ends too soon
    for name in GOALS:
        earliest.write_runs(name, write_goal_job)
    write_plans()


if __name__ == "__main__":
    from colorful_dist.results.formats import FORMAT_VERSION

    assert FORMAT_VERSION == 3
    write_all(Path("/tmp/format-3"))
    earliest.pack(HERE / "stored.tar.xz")
    shutil.rmtree(earliest.ROOT)
