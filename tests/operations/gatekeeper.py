"""Preloaded into workers by the fixture `gate`."""

import os
import time

from colorful_dist.runs.methods import METHODS


def dask_setup(_worker):
    real, gate = METHODS["seven"], os.environ["TEST_GATE"]

    def held_back(view, question, turn):
        if question.number < 2:
            return real(view, question, turn._replace(pause=lambda: True))
        while os.path.exists(gate) and not turn.abort():
            time.sleep(0.01)
        return real(view, question, turn)

    METHODS["seven"] = held_back
