import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from colorful_dist.cli import main
from tests.small_problems import write_town


@pytest.fixture
def cli(client, capsys):
    def run(*arguments):
        cluster = ["--scheduler", client.scheduler.address] if arguments[0] == "solve" else []
        code = main([*map(str, arguments), *cluster])
        return code, *capsys.readouterr()

    return run


def test_the_answer_goes_to_standard_output_and_progress_to_standard_error(cli, tmp_path):
    code, out, err = cli("solve", write_town(tmp_path), "--out", tmp_path / "run")
    assert code == 0
    assert out.startswith("Optimal:")
    assert "decides the radius" in out
    assert "bound" in err
    assert "finished" in cli("status", tmp_path / "run")[1]
    (tmp_path / "run/summary.parquet").unlink()
    assert "dead" in cli("status", tmp_path / "run")[1]


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (["--set", "constraint.budgit=3"], 2, "budget"),
        (["--k", "3"], 2, "--set constraint.k"),
        (["--set", "constraint.budget=1"], 3, "constraint is the cause"),
        (["--radius", "0.01"], 3, "can reach no facility within 0.01"),
        (["--method", "seven", "--time-limit", "1e-9"], 4, "carry on"),
    ],
)
def test_exit_codes(flags, code, words, cli, tmp_path):
    found, out, err = cli("solve", write_town(tmp_path), "--out", tmp_path / "run", *flags)
    assert found == code
    assert words in out + err
    assert "Traceback" not in err


def test_flags_stand_for_a_job_file(cli, tmp_path):
    write_town(tmp_path, 80)
    flags = [tmp_path / "clients.csv", "--coordinates", "x,y", "--groups", "many,few"]
    flags += ["--share", "80%", "--k", 3]
    (tmp_path / "printed.toml").write_text(cli("solve", *flags, "--print-job")[1])
    direct = cli("solve", *flags, "--out", tmp_path / "run")
    assert direct[0] == 0
    assert cli("solve", tmp_path / "printed.toml", "--out", tmp_path / "run")[:2] == direct[:2]


def test_plan_prints_sizes_and_writes_nothing(cli, tmp_path):
    job = write_town(tmp_path, extra='store = "kept.zarr"')
    code, out, _ = cli("plan", job)
    assert code == 0
    for words in ("700 clients", "at most 4 sites", "Storage", "Memory", "guesses"):
        assert words in out
    assert len(list(tmp_path.iterdir())) == 3


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "colorful_dist", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "verify" in shown.stdout
    assert "numpy" not in shown.stderr


@pytest.mark.parametrize(
    ("extra", "hint"),
    [("spoken", "in quotes"), ("--colour", "solve --help")],
)
def test_an_unknown_argument_gets_a_hint(extra, hint, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["solve", "people.csv", "--group-by", "Language", extra])
    assert hint in capsys.readouterr().err


@pytest.mark.parametrize("ids", [[], ["--id", "who"]])
def test_sites_without_ids_are_explained(cli, tmp_path, ids):
    table, out = tmp_path / "people.csv", tmp_path / "run"
    table.write_text("who,x,y\na,0,0\nb,1.5,0.25\nc,3,0\n")
    flags = ["--coordinates", "x,y", "--share", "100%", "--k", 1, *ids]
    assert ("first data row" in cli("solve", table, *flags, "--out", out)[1]) == (not ids)
    assert cli("report", out)[0] == 0
    page = (out / "report.html").read_text()
    assert ("first data row" in page) == (not ids)
    assert "Site plan: people" in page and "1.5,\xa00.25" in page


def test_a_caution_is_in_every_form_of_the_answer_until_its_key_is_set(cli, tmp_path):
    table, out = tmp_path / "places.csv", tmp_path / "run"
    rows = ["-94.872,46.034,MN", "-93.724,47.355,MN", "-94.101,46.577,MN", "-89.401,43.073,WI"]
    table.write_text("\n".join(["X,Y,state", *rows]))
    job = [table, "--coordinates", "X,Y", "--where", "state=MN", "--share", "100%", "--k", 1]

    def cautions(*arguments):
        code, shown, _ = cli(*arguments)
        assert code == 0
        return [line for line in shown.splitlines() if line.startswith("Caution: ")]

    (line,) = cautions("solve", *job, "--out", out, "--quiet")
    assert cautions("plan", *job) == cautions("verify", out) == [line]
    (summary,) = pq.read_table(out / "summary.parquet").to_pylist()
    assert summary["cautions"] == [line.removeprefix("Caution: ")]
    cli("report", out)
    page = (out / "report.html").read_text()
    assert page.index("look like degrees") < page.index("<table")
    for command in (["plan"], ["solve", "--out", out]):
        code, _, message = cli(*command, *job, "--strict")
        assert code == 2 and "distance.plane = true" in message
    assert cautions("solve", *job, "--out", out, "--set", "distance.plane=true", "--strict") == []
    assert pq.read_table(out / "summary.parquet")["cautions"].to_pylist() == [[]]


@pytest.mark.parametrize(
    ("flags", "code", "start"),
    [
        (["--radius", "9"], 0, "Yes: "),
        (["--radius", "0.5"], 3, "No: "),
        (["--radius", "9", "--method", "seven", "--time-limit", "1e-9"], 4, "Undecided: "),
    ],
)
def test_a_radius_gets_a_plain_yes_or_no(flags, code, start, cli, tmp_path):
    found, out, _ = cli("solve", write_town(tmp_path, 60, 12), "--out", tmp_path / "run", *flags)
    assert (found, out[: len(start)]) == (code, start)
    cli("report", tmp_path / "run")
    assert out.splitlines()[0] in (tmp_path / "run/report.html").read_text()


def test_a_batch_of_a_table_is_told_how_to_get_a_job_file(capsys):
    with pytest.raises(SystemExit):
        main(["batch", "people.csv", "--coordinates", "lat,lon", "--out", "study"])
    assert "--print-job" in capsys.readouterr().err
