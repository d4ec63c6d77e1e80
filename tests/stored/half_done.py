"""Studies that were killed half way. Version 0.1.0 left those in half-done/, by

    python tests/stored/half_done.py KIND FOLDER

In each, two runs are done, one has a checkpoint and one has not begun. Algorithms are given as
objects, since a saved run is recognised by the names and attributes of those. The one path in
each checkpoint, of a source file, was replaced by a relative one of the same length.
"""

import os
import sys
from pathlib import Path

from pymoo.algorithms.moo.nsga2 import NSGA2

import wdsmoo
from wdsmoo.algorithms import AntColony, HybridGA, IteratedLocalSearch
from wdsmoo.studies import Study

HERE = Path(__file__).parent
METHODS = {"pumps": AntColony, "response": HybridGA, "sizing": IteratedLocalSearch}


def study(kind):
    problem = wdsmoo.get_problem(HERE / "format-1" / f"{kind}.toml")
    algorithms = {
        "operators": NSGA2(10, **problem.operators()),
        "paper": METHODS[kind](),
        "auto": "auto",
        "ga": "ga",
    }
    return Study({kind: problem}, algorithms, seeds=1, evaluations=60)


if __name__ == "__main__":
    kind, folder = sys.argv[1:]
    checkpoint = Path(folder, "runs", kind, "auto", "seed-1", "checkpoint.pickle")

    def die_once_there_is_a_checkpoint(event, _):
        if event in ("open", "os.remove") and checkpoint.exists():
            os._exit(0)

    sys.addaudithook(die_once_there_is_a_checkpoint)
    study(kind).run(folder, checkpoint_seconds=1e-6)
