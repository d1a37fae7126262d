"""The manual's examples and the ready studies run as they are written."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qsl

import dask
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from colorful_dist.cli import main
from colorful_dist.commands import example
from colorful_dist.results import lease

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCHEDULER = "tcp://127.0.0.1:8786"  # of the recipes


SECTIONS = re.split(r"^## ", (ROOT / "docs/recipes.md").read_text(), flags=re.M)
RECIPES = {text.partition("\n")[0]: text for text in SECTIONS[1:]}
ANSWERS = {
    "Where should ten sites go?": "Optimal: 10 sites, radius",
    "How few sites are enough?": r"Optimal: (\d+) sites, cost \1 within 3 km",
    "How many people can five sites reach?": "Optimal: 5 sites, coverage",
    "Which three should we add?": "3 sites beside the 8 already open",
    "Which three should we close?": "5 kept, 0 came, 3 went",
    "How good is this plan?": "Evaluated: 8 sites",
    "Can I use drive times?": r"10 sites, radius \d\d\d\.",
    "Can each county have its own standard?": r"within 1 × standard(?s:.*)district=Harbor",
    "What does more money buy?": r"budget=200(?s:.*)budget=300(?s:.*)budget=400",
    "Can it replan every night?": r"job +(optimal|feasible)",
    "Can I submit a job and leave?": r"has taken over(?s:.*)job finished",
    "Can someone else check the answer?": "The answer holds",
}


@pytest.fixture
def run_code(tmp_path, monkeypatch, client):
    """Runs a text's blocks of code in an empty folder, where the example is a village."""

    def run(text):
        names = {}
        for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.S):
            if language == "python":
                exec(code, names)
                continue
            lines = code.replace("\\\n", "").replace(SCHEDULER, client.scheduler.address)
            for line in lines.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert (program, main(arguments)) == ("colorful-dist", 0), line
        return names

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(example, "_N_BLOCKS", 80)
    monkeypatch.setattr(example, "_N_CLINICS", 32)
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.2)
    monkeypatch.setattr("urllib.request.urlretrieve", answer_as_osrm)
    with dask.config.set({"scheduler-address": client.scheduler.address}):
        yield run


def answer_as_osrm(url, file):
    path, query = url.split("?")
    points = np.array([point.split(",") for point in path.split("/")[-1].split(";")], float)
    rows = {key: list(map(int, text.split(";"))) for key, text in parse_qsl(query)}
    seconds = 9000 * cdist(points[rows["sources"]], points[rows["destinations"]], "cityblock")
    Path(file).write_text(json.dumps({"code": "Ok", "durations": seconds.round(1).tolist()}))


@pytest.mark.parametrize("question", RECIPES)
def test_a_recipe_leads_to_its_answer(question, run_code, capsys):
    example.write_example("city")
    run_code(RECIPES[question])
    printed = capsys.readouterr().out
    assert re.search(ANSWERS[question], printed) and "Caution" not in printed


@pytest.mark.parametrize("page", ["python", "own-constraint"])
def test_the_examples_of_a_page(page, run_code):
    assert run_code((ROOT / f"docs/{page}.md").read_text())["result"].facilities


def test_the_notebook_runs_from_top_to_bottom(run_code):
    cells = json.loads((ROOT / "docs/tour.ipynb").read_text())["cells"]
    code = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    names = run_code("".join(f"```python\n{cell}```" for cell in code))
    assert names["result"].status == "optimal" and Path("tour/run/report.html").exists()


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
