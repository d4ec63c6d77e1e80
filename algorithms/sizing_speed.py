"""Designs tested a second on town-1000: ILS+ against a plain EPANET loop. About a minute."""

import time

import numpy as np
from _common import machine, table, write_report
from pymoo.optimize import minimize

import wdsmoo
from wdsmoo.algorithms import IteratedLocalSearch
from wdsmoo.hydraulics import _codes as en

TESTS = 16_000
EVERY = 8  # the plain loop repeats one test in so many


def search(problem):
    """The CPU seconds of a whole ILS+ run, and the distinct designs that it tested."""
    problem.holds(problem.xu)  # loads the compiled kernel
    guide, tested = problem.size_guide(), {}
    holds = guide.holds

    def noting(x):
        answer = holds(x)
        tested[x.astype(np.uint8).tobytes()] = answer
        return answer

    guide.holds, problem.size_guide = noting, lambda: guide
    start = time.process_time()
    minimize(problem, IteratedLocalSearch(), ("n_eval", TESTS), seed=1)
    return time.process_time() - start, tested


def plain_loop(problem, designs, accuracy):
    """Algorithm 1 on the bare toolkit, with bulk getters. Setting the sizes is not timed."""
    network, settings, sizes = problem.network, problem.settings, np.array(problem.sizes)
    junctions = len(network.junctions)
    lowest = network.elevations[:junctions] + settings["min_pressure"]
    project = network._open()
    project.call("setoption", en.ACCURACY, accuracy)
    project.call("openH")

    def holds():
        project.call("initH", en.INITFLOW)
        while True:
            project.step("runH")
            if (project.node_values(en.HEAD)[:junctions] < lowest).any():
                return False
            if project.link_values(en.VELOCITY).max() > settings["max_velocity"]:
                return False
            if not project.step("nextH")[0]:
                return True

    seconds, answers, old = 0.0, [], network.diameters
    for design in designs:
        new = sizes[np.frombuffer(design, np.uint8)]
        for k in np.flatnonzero(new != old):
            project.call("setlinkvalue", k + 1, en.DIAMETER, new[k])
        old, start = new, time.process_time()
        answers.append(holds())
        seconds += time.process_time() - start
    return seconds, answers


def main():
    problem = wdsmoo.get_problem("town-1000")
    seconds, tested = search(problem)
    ours, sample = len(tested) / seconds, list(tested)[::EVERY]
    rows = [["ILS+, the whole search", f"{ours:,.0f}", "", ""]]
    for accuracy, note in (1e-5, "which plans must meet"), (1e-3, "EPANET's default"):
        seconds, answers = plain_loop(problem, sample, accuracy)
        rate = len(sample) / seconds
        same = sum(answer == tested[x] for x, answer in zip(sample, answers, strict=True))
        label = f"Plain loop at accuracy {accuracy:g}, {note}"
        rows.append([label, f"{rate:,.0f}", f"{ours / rate:.1f}", f"{same:,} of {len(sample):,}"])
    held = np.mean(list(tested.values()))
    write_report(
        "sizing-speed.md",
        f"""
# Pipe sizing: designs tested a second on `town-1000`

`python algorithms/sizing_speed.py`. {machine()}

One ILS+ run tests {len(tested):,} distinct designs, of which {held:.0%} hold.
Its time includes the search's own work, but not loading the compiled kernel. A plain EPANET loop
then tests every {EVERY}th of the same designs. It solves the 24 periods in order and stops at the
first that fails. Times are CPU times of one process.

{table(["", "Designs a second", "ILS+ is faster by", "Same answer"], rows)}

The target is a factor of 3. In Table 7 of Martinho, Melo and Sörensen, ILS+ in C++ tests about 170
designs a second on other networks of this size, on another machine.
""",
    )


if __name__ == "__main__":
    main()
