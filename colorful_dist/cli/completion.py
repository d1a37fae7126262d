"""The script with which a shell completes commands, flags and paths."""

import argparse

import shtab

from colorful_dist.cli.arguments import parser

PATHS = {"DIR": shtab.DIRECTORY, **dict.fromkeys(["FILE", "JOB", "TABLE"], shtab.FILE)}


def script(shell: str) -> str:
    top, commands = parser(with_list=True)
    for command in commands.values():
        for action in command._actions:
            _mark_path(action)
    return str(shtab.complete(top, shell))


def _mark_path(action: argparse.Action) -> None:
    forms = str(action.metavar).split("|")
    if kinds := [PATHS[form] for form in ("FILE", "JOB", "TABLE", "DIR") if form in forms]:
        action.complete = kinds[0]  # type: ignore[attr-defined]
