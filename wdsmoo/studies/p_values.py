"""The p-values of rank tests, from the rearrangements of the ranks that were seen.

The textbook tables assume no ties, and the normal and chi-square curves many distinct scores.
Searches often end on the same optimum, or on none, and then both can be far too small.
Ranks are doubled throughout, so that those of ties are whole numbers too.
"""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from wdsmoo.common.types import Floats, Ints

_MOST_SCORES = 200  # the work of counting grows as the fourth power
_MANY_BLOCKS = 20  # from here on, chi-square is close
_MOST_ALGORITHMS, _MOST_SUMS = 6, 500_000  # that Friedman's count takes on, in one block
_BATCHES, _BATCH = 100, 1000


def rank_sum(*cases: tuple[ArrayLike, ArrayLike]) -> tuple[float, float]:
    """The first sample's rank sum less its mean, and the two-sided p. NaN ranks as infinity.

    Each case is a pair of samples, whose scores are ranked and rearranged only among themselves.
    """
    total, middle, chances = 0, 0, np.ones(1)
    for first, second in cases:
        scores, size = np.concatenate([first, second], dtype=float), np.size(first)
        ranks = _doubled_ranks(np.where(np.isnan(scores), np.inf, scores))
        total, middle = total + ranks[:size].sum(), middle + size * (len(ranks) + 1)
        ways = _ways_by_sum(ranks, size)
        chances = np.convolve(chances, ways / ways.sum())
    extreme = abs(np.arange(len(chances)) - middle) >= abs(total - middle)
    return float(total - middle) / 2, float(chances[extreme].sum() / chances.sum())


def _ways_by_sum(ranks: Ints, size: int) -> Floats:
    """How often `size` of the ranks come to each sum."""
    if len(ranks) > _MOST_SCORES:
        sums = _sampled(ranks, lambda drawn: drawn[:, :size].sum(axis=1))
        return np.bincount(sums).astype(float)
    ranks = np.sort(ranks)
    ways = np.zeros((size + 1, ranks[::-1][:size].sum() + 1))  # by how many are taken, and sum
    ways[0, 0] = 1
    for rank, reach in zip(ranks, np.minimum(ranks.cumsum() + 1, ways.shape[1]), strict=True):
        ways[1:, rank:reach] += ways[:-1, : max(reach - rank, 0)]
    return np.array(ways[size])


def signed_rank(differences: ArrayLike) -> float:
    """Wilcoxon's two-sided p. Zeros are left out, and so is NaN, which two infinities give."""
    signed = np.asarray(differences, dtype=float)
    signed = signed[abs(signed) > 0]
    ranks = _doubled_ranks(abs(signed))
    chances = np.ones(1)  # by the sum of the positive ranks
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    smaller = min(ranks[signed > 0].sum(), ranks[signed < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def friedman(scores: ArrayLike) -> tuple[float, float]:
    """Friedman's statistic, corrected for ties, and its p, given a row for each block."""
    ranks = _doubled_ranks(scores)
    ranks = ranks[np.ptp(ranks, axis=1) > 0]  # a block of equal scores is no evidence
    if not len(ranks):
        return 0.0, 1.0
    statistic, p = stats.friedmanchisquare(*ranks.T)
    if len(ranks) < _MANY_BLOCKS:
        seen = (ranks.sum(axis=0) ** 2).sum()
        p = _counted_friedman(ranks, seen)
        if p is None:
            p = np.mean(_sampled(ranks, lambda drawn: (drawn.sum(axis=1) ** 2).sum(axis=1)) >= seen)
    return float(statistic), float(p)


def _counted_friedman(ranks: Ints, seen: int) -> float | None:
    """The chance that the squares of the rank sums reach `seen`, unless that is too much work."""
    count = ranks.shape[1]
    if count > _MOST_ALGORITHMS:
        return None
    digits = (2 * ranks.size + 1) ** np.arange(count)
    sums: Ints = np.zeros((1, count), dtype=np.int64)
    chances: Floats = np.ones(1)
    for block in ranks:
        orders = np.array(sorted(set(itertools.permutations(block))))
        if len(sums) * len(orders) > _MOST_SUMS:
            return None
        # Which algorithm has which sum does not matter, so sorting merges many cases.
        sums = np.sort((sums[:, None] + orders).reshape(-1, count))
        _, kept, same = np.unique(sums @ digits, return_index=True, return_inverse=True)
        sums = sums[kept]
        chances = np.bincount(same, np.repeat(chances, len(orders))).astype(float)
    return float(chances[(sums**2).sum(axis=1) >= seen].sum() / chances.sum())


def _sampled(ranks: Ints, measure: Callable[[Ints], Ints]) -> Ints:
    """The measure of shuffles along the last axis, which are the same on every call.

    The order that was seen counts as one of them, so that p is never 0.
    """
    rng, batch = np.random.default_rng(0), np.repeat(ranks[None], _BATCH, axis=0)
    drawn = [measure(rng.permuted(batch, axis=-1)) for _ in range(_BATCHES)]
    return np.concatenate([measure(ranks[None]), *drawn])


def _doubled_ranks(scores: ArrayLike) -> Ints:
    return np.array(2 * stats.rankdata(scores, axis=-1), dtype=np.int64)
