"""Which build of EPANET is loaded, and that the choice changes no result."""

import json
import os
import subprocess
import sys

PROBE = """
import json
import numpy as np
import wdsmoo
from wdsmoo.hydraulics.library import epanet_build

values = []
for case in ("richmond-skeleton", "net3-response", "hanoi"):
    problem = wdsmoo.get_problem(case)
    sample = problem.operators()["sampling"].do(problem, 3, random_state=np.random.default_rng(1))
    values.append(np.hstack(problem.evaluate(sample.get("X"))).tolist())
print(json.dumps([epanet_build(), values]))
"""


def probe(library):
    environment = os.environ | {"WDSMOO_EPANET": library}
    command = [sys.executable, "-c", PROBE]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_the_optimised_build_is_preferred_and_gives_the_numbers_of_epyts():
    (first, fast), (second, usual) = (json.loads(probe(name).stdout) for name in ("", "epyt"))
    assert (first, second) == ("owa-epanet", "EPyT")
    assert fast == usual


def test_a_library_that_does_not_load_is_named_with_a_remedy(tmp_path):
    failed = probe(str(tmp_path / "missing.so"))
    assert "cannot load EPANET from" in failed.stderr
    assert "missing.so" in failed.stderr
    assert "install owa-epanet" in failed.stderr
