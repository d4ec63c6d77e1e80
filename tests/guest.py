"""Uses all of the package in a fresh interpreter, and fails if that changes the caller's state.

python tests/guest.py OUTPUT_FOLDER
"""

import logging
import os
import random
import signal
import sys
import warnings
from pathlib import Path

PROBES = {
    "warning filters": lambda: list(warnings.filters),
    "random": random.getstate,
    "environment": lambda: dict(os.environ),
    "working directory": Path.cwd,
    "signal handlers": lambda: [signal.getsignal(number) for number in signal.valid_signals()],
    "hooks": lambda: (sys.excepthook, warnings.showwarning, sys.stdout, sys.stderr),
    "logging": lambda: [
        (logger.level, list(logger.handlers), logger.propagate, logger.manager.disable)
        for logger in map(logging.getLogger, (None, "wdsmoo", "tornado", "matplotlib"))
    ],
}
BEFORE = {name: probe() for name, probe in PROBES.items()}


def check(step):
    changed = [name for name, probe in PROBES.items() if probe() != BEFORE[name]]
    if changed:
        sys.exit(f"{step} changed: {changed}")


def watch(probes):
    PROBES.update(probes)
    BEFORE.update({name: probe() for name, probe in probes.items()})


def main(out):
    from hamlet import KINDS, hamlet

    import wdsmoo.hydraulics

    problems = [hamlet(kind) for kind in KINDS]
    check("building the problems")

    import matplotlib
    import numpy as np

    matplotlib.use("svg")
    matplotlib.rcParams["font.size"] = 13
    watch(
        {
            "NumPy's random state": lambda: np.random.get_state()[1].tolist(),  # noqa: NPY002
            "NumPy's position": lambda: np.random.get_state()[2:],  # noqa: NPY002
            "NumPy's errors": np.geterr,
            "NumPy's printing": np.get_printoptions,
            "matplotlib": lambda: (matplotlib.get_backend(), dict(matplotlib.rcParams)),
        }
    )
    problems[0].repair(problems[0].xl)
    check("a MILP")

    solve = wdsmoo.solve
    from wdsmoo.algorithms.presets import presets

    for problem in problems:
        for name in presets(problem.kind):
            result = solve(problem, name, evaluations=24, progress=name == "auto")
            check(f"{name} on {problem.kind}")
    result.save(out / "run")
    check("saving")

    from toy_problems import line

    from wdsmoo import reporting, studies

    study = studies.Study([line()], ["nsga2", "spea2", "ga"], seeds=5, evaluations=44).run()
    check("a study")
    for plot in (reporting.plot_critical_difference, reporting.plot_attainment):
        plot(study).figure.savefig(out / "plot.svg")
        check(plot.__name__)
    solve(line(), evaluations=8, workers=2)
    check("workers")
    print("unchanged")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
