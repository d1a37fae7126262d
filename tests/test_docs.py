"""The manual's examples and the ready studies run as they are written."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import dask
import pytest

from colorful_dist.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["tutorial", "goals", "plans", "batches", "python", "reduction"])
def test_the_examples_of_a_page(page, tmp_path, monkeypatch, client):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)
    assert blocks
    names = {}
    with dask.config.set({"scheduler-address": client.scheduler.address}):
        for language, code in blocks:
            if language == "python":
                exec(code, names)
                continue
            for line in code.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line)
                assert (program, main(arguments)) == ("colorful-dist", 0), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ([ROOT / "workflows/budget-trade-off.sh", "--gap", "0.3"], "results/report.html"),
        ([ROOT / "workflows/nightly-replan.sh", "--gap", "0.3"], "results/report.html"),
        (
            [sys.executable, "-m", "workflows.large_enumeration", "--towns", "10"],
            "10/run/summary.*",
        ),
    ],
)
def test_the_ready_studies(command, written, tmp_path, client):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
    }
    cluster = ["--scheduler", client.scheduler.address]
    subprocess.run([*command, *cluster], cwd=tmp_path, env=environment, check=True)
    assert list(tmp_path.glob(f"runs/*/{written}"))


def test_the_notebook_runs_from_top_to_bottom(tmp_path, monkeypatch, client):
    monkeypatch.chdir(tmp_path)
    names = {}
    with dask.config.set({"scheduler-address": client.scheduler.address}):
        for cell in json.loads((ROOT / "docs/tour.ipynb").read_text())["cells"]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
    assert names["result"].status == "optimal" and (tmp_path / "tour/run/report.html").exists()
