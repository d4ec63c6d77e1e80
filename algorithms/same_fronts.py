"""Whether a change to the code has left every result as it was.

    python algorithms/same_fronts.py FILE [CASE ...]

It solves each bundled case by `auto` and by one paper's method, with seed 1 and a small budget. If
FILE does not exist, the fronts and the searches' histories are recorded in it. If it does, they are
compared with it, bit for bit. It takes about six minutes, and both calls need the same machine.
"""

import json
import sys
from pathlib import Path

import wdsmoo
from wdsmoo.cases import list_cases

RUNS = {
    "pump-scheduling": {"auto": 100, "aco": 150},
    "contamination-response": {"auto": 40, "hybrid-ga": 40},
    "pipe-sizing": {"auto": 120, "ils+": 2000},
}


def outcome(case, algorithm, evaluations):
    result = wdsmoo.solve(case, algorithm, evaluations=evaluations, seed=1)
    return {
        "X": result.X.tolist(),
        "F": result.F.tolist(),
        "history": result.history.drop(columns="seconds").to_numpy().tolist(),
        "evaluations": result.evaluations,
        "nearest": result.nearest_failures,
    }


def main(path, cases):
    recorded, found = json.loads(path.read_text()) if path.exists() else None, {}
    for case, about in list_cases().items():
        for algorithm, evaluations in RUNS[about["problem"]].items():
            if cases and case not in cases:
                continue
            name = f"{algorithm} on {case}"
            found[name] = outcome(case, algorithm, evaluations)
            word = (
                "" if recorded is None else "same" if recorded[name] == found[name] else "DIFFERS"
            )
            print(f"{name}: {len(found[name]['F'])} plans {word}", flush=True)
    if recorded is None:
        path.write_text(json.dumps(found))
    elif any(recorded[name] != found[name] for name in found):
        raise SystemExit("some results differ")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
