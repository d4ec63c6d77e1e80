"""Plain pymoo problems that misbehave on cue, built in functions so that they pickle by value."""

import os
import time

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.problem import Problem

from wdsmoo.problems import Model


def line(lift=0.0, feasible=True):
    class Line(Problem):
        def __init__(self):
            super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)

        def _evaluate(self, X, out):
            out["F"] = np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1] + lift]
            out["G"] = np.full(len(X), 0.0 if feasible else 1.0)

    return Line()


def sabotage(how, seed):
    """A callback that ends its process, or raises, in the run with this seed."""

    class Sabotage(Callback):
        def notify(self, algorithm):
            if algorithm.seed == seed and how == "crash":
                os._exit(1)
            if algorithm.seed == seed:
                raise ZeroDivisionError("on purpose")

    return Sabotage()


def gate(folder, generation):
    """A callback that signs in with its process's ID, and waits for a file called `open`."""
    folder = str(folder)

    class Gate(Callback):
        def notify(self, algorithm):
            from pathlib import Path

            if algorithm.n_iter == generation:
                Path(folder, f"pid-{os.getpid()}").touch()
                while not Path(folder, "open").exists():
                    time.sleep(0.02)

    return Gate()


class Speeds(Model):
    """A use case of a user's own: the speed of Net1's pump, in per cent."""

    def export(self, x):
        return self.network.with_rows("STATUS", [f"9 {x[0] / 100}"]).text
