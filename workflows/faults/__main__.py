"""Kill, freeze and cut off parts of a cluster at random moments; no answer may change.

Run it from the checkout: python -m workflows.faults --rounds 100 --seed 1 [--hosts]
"""

import argparse
import logging
import shutil
import signal
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from workflows.faults import jobs, network
from workflows.faults.campaign import Campaign, Job
from workflows.faults.kinds import ANYWHERE, BETWEEN_HOSTS
from workflows.faults.outcome import BrokenPromiseError, Outcome, read_outcome
from workflows.faults.processes import Launcher
from workflows.faults.runs import HANG_SECONDS, with_verdict
from workflows.faults.setups import OneMachine, SeveralHosts

JOBS = {
    "city": lambda folder, options: jobs.city(folder, options.budget),
    "enumeration": lambda folder, options: jobs.enumeration(folder, options.towns),
    "parquet": lambda folder, options: jobs.pairs(folder, options.rows, "parquet"),
    "csv": lambda folder, options: jobs.pairs(folder, options.rows, "csv"),
    "proof": lambda folder, options: jobs.proof(folder, options.rings),
}


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m workflows.faults", description=__doc__)
    add = parser.add_argument
    add("--rounds", type=int, default=100, help="faults that must land mid-run")
    add("--seed", type=int, default=0, help="picks the faults and the delays")
    add("--hosts", action="store_true", help="several hosts, TLS and S3; needs root and SeaweedFS")
    add("--kinds", nargs="+", choices=[kind.name for kind in (*ANYWHERE, *BETWEEN_HOSTS)])
    add("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    add("--longest", type=float, default=60, help="seconds that a fault may last")
    add("--budget", type=int, default=200, help="of the city")
    add("--towns", type=int, default=250, help="of the enumeration")
    add("--rows", type=int, default=9_000_000, help="of the tables of pairs")
    add("--rings", type=int, default=13, help="of the proof")
    options = parser.parse_args(arguments)
    possible = (*ANYWHERE, *BETWEEN_HOSTS) if options.hosts else ANYWHERE
    if unknown := set(options.kinds or ()) - {kind.name for kind in possible}:
        parser.error(f"{', '.join(sorted(unknown))} needs --hosts")
    options.kinds = [kind for kind in possible if kind.name in (options.kinds or [kind.name])]
    if options.hosts and (obstacle := network.obstacle()):
        parser.error(obstacle)
    return options


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    if options.hosts and not network.is_isolated():
        network.run_isolated("workflows.faults", arguments)
    folder = Path(tempfile.mkdtemp(prefix="colorful-dist-faults-"))
    with Launcher(folder) as launcher:
        try:
            campaign = _carry_out(launcher, options)
        except (BrokenPromiseError, TimeoutError, subprocess.TimeoutExpired) as error:
            print(f"{error}\nLogs and results are kept in {folder}.", file=sys.stderr)
            return 1
    shutil.rmtree(folder)
    by_kind = ", ".join(f"{kind.name} {campaign.landed[kind.name]}" for kind in options.kinds)
    print(
        f"{campaign.landed.total()} faults landed mid-run ({by_kind}): {campaign.on_detached} on "
        f"detached runs, {campaign.long} long ones, {campaign.while_proving} during proving and "
        f"{campaign.while_publishing} during publishing. {campaign.too_late} came too late. "
        f"All {campaign.runs} runs ended at the undisturbed result."
    )
    return 0


def _carry_out(launcher: Launcher, options: argparse.Namespace) -> Campaign:
    made = [JOBS[name](launcher.folder / name, options) for name in options.jobs]
    setup = SeveralHosts(launcher, options.seed) if options.hosts else OneMachine(launcher)
    expected = [_undisturbed(launcher, job) for job in made]
    campaign = Campaign(setup, options.kinds, options.longest, options.seed)
    campaign.run(list(map(Job, map(setup.place, made), expected)), options.rounds)
    return campaign


def _undisturbed(launcher: Launcher, job: list[str]) -> Outcome:
    """From files on a disk, with no cluster but the run's own."""
    out = launcher.folder / f"calm-{Path(job[0]).parent.name}"
    driver = launcher.solve(*job, "--out", out, "--workers", 1)
    driver.wait(HANG_SECONDS)
    if (outcome := read_outcome(out)) is None:
        raise BrokenPromiseError(f"The undisturbed run failed:\n{driver.output}")
    command = partial(launcher.start, "verifier", "colorful_dist")
    return with_verdict(outcome, command, out) if "--prove" in job else outcome


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the cluster is ended
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("workflows").setLevel(logging.INFO)
    sys.exit(main(sys.argv[1:]))
