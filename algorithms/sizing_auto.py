"""`auto` on the public sizing benchmarks and on `town-1000`, checked by the referee.

    python algorithms/sizing_auto.py

Writes reports/sizing-auto.md. It needs two idle cores for about a quarter of an hour.
"""

import tempfile
from pathlib import Path

import numpy as np
from _common import machine, referee, shared, table, write_report

import wdsmoo
from wdsmoo._fronts import Scale
from wdsmoo.problems import PipeSizing
from wdsmoo.studies import Study

SEEDS = 5
# The least costs known, as in the reference material. New York's is given there to four digits.
KNOWN = {"TLN": 419_000, "HAN": 6_081_151, "NYT": 38.64e6, "MOD": 2_539_438, "BIN": 1_923_426}
NAMES = {"TLN": "Two-loop", "HAN": "Hanoi", "NYT": "New York", "MOD": "Modena", "BIN": "Balerma"}
BUNDLED = {"HAN": "hanoi", "NYT": "new-york", "BIN": "balerma", "town": "town-1000"}
COST_SECONDS = {"TLN": 10, "HAN": 20, "NYT": 20, "MOD": 30, "BIN": 30}
FRONT_SECONDS = {"HAN": 15, "MOD": 45, "BIN": 45}
TOWN_SECONDS = 40


def problem(key, objectives):
    if key == "TLN":
        files = shared("networks/TLN.inp"), shared("networks/tln-design_problem.csv")
        return PipeSizing(*files, objectives=objectives, min_pressure=30)
    if key == "MOD":
        files = shared("networks/MOD.inp"), shared("networks/MOD_Cost.csv")
        maxima = shared("networks/MOD_Pressure.csv")
        return PipeSizing(*files, objectives=objectives, max_pressure=maxima, max_velocity=2)
    return wdsmoo.get_problem(BUNDLED[key], objectives=objectives)


def confirm(result):
    """Stop unless the referee finds that every plan holds. It knows one minimum pressure."""
    settings, check = result.problem.settings, referee().sizing
    least = settings["min_pressure"]
    least = min(least.values()) if isinstance(least, dict) else least
    with tempfile.TemporaryDirectory() as folder:
        for name, plan in result.plans.items():
            plan.write_inp(path := Path(folder, "plan.inp"))
            seen = check(str(path), least)
            if not seen["holds"] or seen["max_velocity"] > (settings["max_velocity"] or np.inf):
                raise SystemExit(f"the referee rejects {name} of {result}: {seen}")
    return result


def runs(key, objectives, seconds, algorithm="auto"):
    study = Study([problem(key, objectives)], algorithm, seeds=SEEDS, seconds=seconds)
    results = study.run(workers=2, checkpoint_seconds=seconds + 1).by_algorithm()[algorithm]
    print(key, algorithm, [round(result.F[0, 0]) for result in results], flush=True)
    return [confirm(result) for result in results]


def costs(results, known=None):
    figures = np.percentile([result.F[0, 0] for result in results], [0, 50, 100])
    cells = [f"{cost:,.0f}" + (f" ({cost / known - 1:+z.2%})" if known else "") for cost in figures]
    return [*cells, f"{np.median([result.evaluations for result in results]):,.0f}"]


def front_row(key, seconds):
    best = np.loadtxt(shared(f"fronts/{key}.csv"), delimiter=",", skiprows=1) * [1, -1]
    scale, results = Scale.of(best), runs(key, ["cost", "resilience"], seconds)
    shares = [scale.hypervolume(result.F) / scale.hypervolume(best) for result in results]
    cells = [f"{share:.1%}" for share in np.percentile(shares, [100, 50, 0])]
    return [NAMES[key], seconds, *cells, f"{np.median([len(result) for result in results]):.0f}"]


def main():
    wdsmoo.solve("hanoi", evaluations=60)  # compiles the kernels
    wdsmoo.solve("town-100", "ils+", evaluations=60)
    least = [
        [NAMES[key], seconds, f"{KNOWN[key]:,.0f}", *costs(runs(key, "cost", seconds), KNOWN[key])]
        for key, seconds in COST_SECONDS.items()
    ]
    fronts = [front_row(key, seconds) for key, seconds in FRONT_SECONDS.items()]
    town = [
        [f"`{name}`", *costs(runs("town", "cost", TOWN_SECONDS, name))] for name in ("auto", "ils+")
    ]
    spread = ["Best", "Median", "Worst"]
    write_report(
        "sizing-auto.md",
        f"""
# Pipe sizing: the default search

`python algorithms/sizing_auto.py`. {machine()}

Seeds 1 to {SEEDS}, each run on one core, two at a time. The search's settings were chosen on
these same networks with other seeds. Every plan was exported, and the referee confirmed its minimum
pressure and its velocities. New York's two higher minima and Modena's maxima are checked by wdsmoo
alone.

## Least cost

{table(["Network", "Seconds", "Least known", *spread, "Median evaluations"], least)}

New York's least cost is known here only as 38.64 million. Modena's is the cheap end of the
best-known front below.

## Fronts

Hypervolume as a share of that of the best-known front of Wang, Guidolin, Savic and Kapelan (2014),
with both objectives scaled to that front's range and a reference point of 1.1.

{table(["Network", "Seconds", *spread, "Median plans"], fronts)}

## `town-1000`, {TOWN_SECONDS} s each

{table(["Algorithm", *spread, "Median evaluations"], town)}
""",
    )


if __name__ == "__main__":
    main()
