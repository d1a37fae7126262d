import highspy
import numpy as np
import pytest
from scipy import sparse

from colorful_dist import RunError
from colorful_dist.algorithms.highs import new_solver


def at_least(need, coefficient=1.0):
    matrix = sparse.csc_array([[coefficient]])
    return new_solver(np.ones(1), matrix, np.array([need]), np.array([np.inf]))


def test_a_callers_own_threads_and_ours_take_turns():
    theirs = highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 2)
    theirs.addConstr(theirs.addVariable(0, 1) >= 0.5)
    for solver in (at_least(0.5), theirs, at_least(0.5), theirs):
        assert solver.run() == highspy.HighsStatus.kOk
        assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    highspy.Highs.resetGlobalScheduler(True)


def test_an_error_is_never_infeasibility(monkeypatch):
    solver = at_least(2.0)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    with pytest.raises(RunError, match="proves nothing"):
        solver.run()


def test_a_refused_model_is_an_error():
    with pytest.raises(RunError, match="refused"):
        at_least(1.0, coefficient=1e30)
