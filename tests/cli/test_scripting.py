import json
import shutil
import subprocess

import dask
import pytest

from colorful_dist.cli import main
from colorful_dist.cli.arguments import parser
from tests.small_problems import write_town


def test_json_is_alone_on_standard_output(tmp_path, client, capsys, monkeypatch):
    def run(*arguments, code=0):
        with dask.config.set({"scheduler-address": client.scheduler.address}):
            assert main([*arguments, "--json"]) == code
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    monkeypatch.chdir(tmp_path)
    job = str(write_town(tmp_path, 30, 8))
    assert run("plan", job)["facilities"] == 8
    assert run("solve", job, "--print-job", "--time-limit", "inf")["constraint"]["budget"] == 9
    answer = run("solve", job, "--out", "run")
    assert len(answer["facilities"]) == answer["sites"] and len(answer["coverage"]) == 2
    assert run("evaluate", job, "--sites", "run", "--out", "again")["radius"] == answer["radius"]
    assert run("verify", "run")["holds"]
    assert run("report", "run")["files"] == [str(tmp_path / "run/report.html")]
    assert run("status", "run")["state"] == run("cancel", "run")["state"] == "finished"
    none = run("solve", job, "--out", "none", "--set", "constraint.budget=1", code=3)
    assert (none["status"], none["lower_bound"]) == ("infeasible", None)
    assert "budgit" in run("plan", job, "--set", "constraint.budgit=1", code=2)["error"]
    assert run("example", "city")["job"] == str(tmp_path / "city/job.toml")


def test_help_explains_every_command_and_flag():
    top, commands = parser()
    for name, command in commands.items():
        assert top.format_help().count(f"\n  {name} ") == 1
        assert command.format_help().startswith(f"usage: colorful-dist {name} ")
        assert all(action.help for action in command._actions if action.option_strings)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("words", "completed"),
    [
        ("so", "solve"),
        ("solve --time", "--time-limit"),
        ("plan --goal cov", "coverage"),
        ("solve to", "town.toml"),
    ],
)
def test_bash_completes(words, completed, tmp_path, capsys):
    (tmp_path / "town.toml").touch()
    assert main(["completion", "bash"]) == 0
    ask = f"COMP_WORDS=(colorful-dist {words}); COMP_CWORD={len(words.split())}"
    script = f'{capsys.readouterr().out}\n{ask}; _shtab_colorful_dist; echo "${{COMPREPLY[@]}}"'
    shown = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert shown.stdout.split() == [completed]
