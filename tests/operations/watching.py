"""What the tests of real processes expect and look for."""

from contextlib import suppress
from math import comb

import psutil

from colorful_dist.cli import main
from workflows.faults.outcome import Outcome, journalled_trials
from workflows.faults.processes import wait_until

QUICK_TOWNS, SLOW_TOWNS = 6, 40


def refutation(towns):
    return Outcome("infeasible", None, 3.0, sum(comb(towns, size) for size in range(4)))


QUICK_OUTCOME, SLOW_OUTCOME = refutation(QUICK_TOWNS), refutation(SLOW_TOWNS)


def await_progress(driver, out):
    wait_until(lambda: journalled_trials(out) or not driver.running)
    assert driver.running, driver.output


def family(process):
    """The process and its descendants."""
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def await_end(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    wait_until(lambda: not any(map(alive, processes)))


def error_of(driver, code=1):
    """The one message of a run that must fail."""
    assert driver.wait() == code, driver.output
    assert "Traceback" not in driver.output, driver.output
    message = driver.output.splitlines()[-1]
    assert message.startswith("Error: "), driver.output
    return message


def error_here(capsys, *arguments):
    """The same for a driver in this process, which saves starting one."""
    assert main(["solve", *map(str, arguments)]) == 1
    message = capsys.readouterr().err.splitlines()[-1]
    assert message.startswith("Error: ")
    return message
