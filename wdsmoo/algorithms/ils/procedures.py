"""Algorithms 2 to 7 of Martinho, Melo and Sörensen.

A procedure that tests designs is an object: `propose` gives the next design to test, or None when
it is done, and `tell` takes the outcome. A search can so be stopped or saved after any test.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left

import numpy as np
from numpy.random import Generator

from wdsmoo.algorithms.ils.moves import IntegerMoves, Trial
from wdsmoo.common.types import Bools, Floats, Ints

_LEAST_CENTRES = 5  # Section 3.4.2


class Procedure(ABC):
    result: Trial
    graded = False  # whether it needs the size of a violation, beyond yes or no

    @abstractmethod
    def propose(self, rng: Generator) -> Ints | None: ...

    @abstractmethod
    def tell(self, trial: Trial, rng: Generator) -> None: ...


class InitialSolution(Procedure):
    """Algorithm 2: one size for all pipes, from the largest down while the design holds.

    Where the paper gives up on an infeasible largest size, this goes on to the smaller ones.
    """

    graded = True

    def __init__(self, moves: IntegerMoves) -> None:
        self.moves = moves
        self.designs = moves.uniform_designs()
        self.result = Trial(self.designs[0], np.inf, np.inf)

    def propose(self, rng: Generator) -> Ints | None:
        return self.designs.pop(0) if self.designs else None

    def tell(self, trial: Trial, rng: Generator) -> None:
        if self.moves.accepts(trial, self.result) or trial.beats(self.result):
            self.result = trial
        elif self.result.holds:
            self.designs.clear()


class FeasibleStart(Procedure):
    """Not in the paper: a walk that lowers the violation until a design holds.

    Each step moves one variable up or down, and further ones with a chance of a half each. After
    a long stay on one level of violation, it accepts one worse design. A `suggestion` goes first.
    """

    graded = True

    def __init__(self, moves: IntegerMoves, nearest: Trial, suggestion: Ints | None = None) -> None:
        self.moves, self.result, self.waited, self.suggestion = moves, nearest, 0, suggestion

    def propose(self, rng: Generator) -> Ints | None:
        if self.result.holds:
            return None
        if (x := self.suggestion) is not None:
            self.suggestion = None
            return x
        moves, x = self.moves, self.result.x.copy()
        chosen = rng.integers(moves.n, size=rng.geometric(0.5))
        x[chosen] += rng.choice((-1, 1), len(chosen)) * rng.geometric(0.4, len(chosen))
        return np.clip(x, moves.lower, moves.upper)

    def tell(self, trial: Trial, rng: Generator) -> None:
        stuck = self.waited >= 10 * self.moves.n
        self.waited = 0 if stuck or trial.violation < self.result.violation else self.waited + 1
        if stuck or trial.violation <= self.result.violation:
            self.result = trial


class CandidateList:
    """The pipes not yet tried in one pass of Algorithm 3, as (length, pipe) in rising order."""

    def __init__(self, lengths: Floats, untried: Bools, protected: Bools) -> None:
        def by_length(among: Bools) -> list[tuple[float, int]]:
            pipes = np.flatnonzero(among)
            return sorted(zip(lengths[pipes].tolist(), pipes.tolist(), strict=True))

        self.free, self.protected = by_length(untried & ~protected), by_length(untried & protected)

    def __bool__(self) -> bool:
        return bool(self.free or self.protected)

    def draw(self, alpha: float, rng: Generator) -> int:
        """Take one of the longest pipes, and a protected one only if they all are."""
        groups = [group for group in (self.free, self.protected) if group]
        longest, shortest = max(g[-1][0] for g in groups), min(g[0][0] for g in groups)
        threshold = longest - alpha * (longest - shortest)
        group = groups[0] if groups[0][-1][0] >= threshold else groups[1]
        first = bisect_left(group, (threshold, 0))
        return group.pop(first + int(rng.random() * (len(group) - first)))[1]


class LocalSearch(Procedure):
    """Algorithm 3: lower one pipe at a time by `reduction` sizes, until all are tabu or small."""

    def __init__(self, moves: IntegerMoves, start: Trial, alpha: float, reduction: int) -> None:
        self.moves, self.result, self.alpha, self.reduction = moves, start, alpha, reduction
        self.tabu = np.zeros(len(moves.lengths), dtype=bool)
        self.move = -1
        self._begin_pass()

    def _begin_pass(self) -> None:
        self.improved = False
        self.untried = CandidateList(self.moves.lengths, ~self.tabu, self.moves.protected)

    def propose(self, rng: Generator) -> Ints | None:
        while self.untried or self.improved:
            if not self.untried:
                self._begin_pass()
                continue
            self.move = self.untried.draw(self.alpha, rng)
            x = self.moves.step(self.result.x, self.move, self.reduction)
            if x is not None:
                return x
        return None

    def tell(self, trial: Trial, rng: Generator) -> None:
        if self.moves.accepts(trial, self.result):
            self.result, self.improved = trial, True
        else:
            self.tabu[self.move] = True


def perturbation_size(alpha: float, pipes: int) -> int:
    """The share `alpha` of the pipes, rounded down, but at least one."""
    return max(1, int(alpha * pipes + 1e-9))


def selection_criterion(pipes: Ints, levels: Ints, count: int, rng: Generator) -> Ints:
    """Algorithm 5: whole levels from the nearest on, then a uniform sample of the next."""
    return pipes[np.lexsort((rng.random(len(pipes)), levels[pipes]))[:count]]


class GroupPerturbation(Procedure):
    """The loop of Algorithms 4 and 6: raise a group of pipes at once, until a design holds.

    Each failure bars one of its pipes. When all are barred, the group is halved.
    """

    def __init__(
        self, moves: IntegerMoves, start: Trial, alpha: float, pipes: Ints, levels: Ints
    ) -> None:
        self.moves, self.result, self.pipes, self.levels = moves, start, pipes, levels
        self.count = perturbation_size(alpha, moves.n)
        self.allowed = self.group = pipes

    def propose(self, rng: Generator) -> Ints | None:
        if not len(self.allowed):
            self.allowed, self.count = self.pipes, self.count // 2
        if not self.count:
            return None
        self.group = selection_criterion(self.allowed, self.levels, self.count, rng)
        return self.moves.disturb(self.result.x, self.group, rng)

    def tell(self, trial: Trial, rng: Generator) -> None:
        if trial.holds:
            self.result, self.count = trial, 0
        else:
            self.allowed = self.allowed[self.allowed != rng.choice(self.group)]


def dispersed_perturbation(moves: IntegerMoves, start: Trial, alpha: float) -> Procedure:
    """Algorithm 4: the group is drawn from the whole network."""
    one_level = np.zeros(moves.n, dtype=np.int64)
    return GroupPerturbation(moves, start, alpha, np.arange(moves.n), one_level)


def concentrated_perturbation(
    moves: IntegerMoves, start: Trial, alpha: float, rng: Generator
) -> Procedure:
    """Algorithm 6: the group surrounds one of the costliest pipes, which keeps its size."""
    costs = moves.costs(start.x)
    threshold = min(costs.max() - alpha * np.ptp(costs), np.sort(costs)[-_LEAST_CENTRES:][0])
    centre = int(rng.choice(np.flatnonzero(costs >= threshold)))
    others = np.delete(np.arange(moves.n), centre)
    return GroupPerturbation(moves, start, alpha, others, moves.distance_levels(centre))


class PipeByPipePerturbation(Procedure):
    """The earlier ILS (Section 3.4): raise random pipes one by one, keeping each that holds."""

    def __init__(self, moves: IntegerMoves, start: Trial, alpha: float, rng: Generator) -> None:
        self.moves, self.result = moves, start
        self.count = perturbation_size(alpha, moves.n)
        self.untried = rng.permutation(moves.n)

    def propose(self, rng: Generator) -> Ints | None:
        if not self.count or not len(self.untried):
            return None
        pipe, self.untried = self.untried[:1], self.untried[1:]
        return self.moves.disturb(self.result.x, pipe, rng)

    def tell(self, trial: Trial, rng: Generator) -> None:
        if trial.holds:
            self.result, self.count = trial, self.count - 1


class Pool:
    """The best local optimum and `size` others. With none, a search falls back on the best."""

    def __init__(self, start: Trial, size: int) -> None:
        self.best, self.members = start, [start] * size

    def acceptance_criterion(self, candidate: Trial, current: Trial, rng: Generator) -> Trial:
        """Algorithm 7: the solution to perturb next."""
        if candidate.cost < self.best.cost:
            self.best = candidate
            return candidate
        if candidate.cost < current.cost and self.members:
            self.members[int(np.argmax([member.cost for member in self.members]))] = candidate
            return candidate
        return [*self.members, self.best][rng.integers(len(self.members) + 1)]
