"""The replay stands for the real tree, and a large cluster finishes each of its guesses once."""

from colorful_dist.algorithms.exploration import WHOLE_TREE, halve
from colorful_dist.generators.gadgets import exhaust
from tests.algorithms.seven.instances import Instance
from workflows.simulation.replay import Sample, replaying, skip, tree_job
from workflows.simulation.running import simulate

TOWNS = 9  # whose cheap sites come first in the real tree, as in the replay


def test_a_replayed_task_leaves_what_the_real_one_does():
    tree = Instance.of(exhaust(1, TOWNS)).tree()

    def guesses_in(branches):
        seen = []
        tree.explore(branches, lambda: False, observe=lambda *guess: seen.append(guess))
        return seen

    assert len(guesses_in([WHOLE_TREE])) == Sample(TOWNS, [], 0).guesses
    for share in ([WHOLE_TREE], *halve(skip(TOWNS, [WHOLE_TREE], 12)[0])):
        whole = guesses_in(share)
        for count in range(len(whole) + 2):
            remaining, skipped = skip(TOWNS, share, count)
            assert (guesses_in(remaining), skipped) == (whole[count:], len(whole[:count]))


def test_a_hundred_workers_are_kept_busy_with_longer_tasks(tmp_path):
    sample = Sample(towns=100, paces=[0.02], first_seconds=0)
    run = simulate(tree_job(tmp_path, 100), str(tmp_path / "run"), 100, pool=replaying(sample))
    trials = run.tables["trials"].to_pydict()
    assert run.tables["summary"]["status"].to_pylist() == ["infeasible"]
    assert sum(trials["guesses"]) == sample.guesses
    assert max(trials["seconds"]) > 1.4
    assert len({span.worker for span in run.spans}) == 100
