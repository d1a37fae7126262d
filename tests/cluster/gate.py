"""A job that can be held up, on workers that are threads of the tests' process."""

import threading

from colorful_dist.runs import methods


class Gate:
    """Until it is opened, a tree gets no further than its first two tasks."""

    def __init__(self, monkeypatch, method="seven"):
        self._real, self._opened = methods.METHODS[method], threading.Event()
        self.open = self._opened.set
        self.reached = threading.Event()
        monkeypatch.setitem(methods.METHODS, method, self._held_back)

    def _held_back(self, view, question, turn):
        if question.number < 2:
            return self._real(view, question, turn._replace(pause=lambda: True))
        while not self._opened.wait(0.02) and not turn.abort():
            self.reached.set()
        return self._real(view, question, turn)
