"""Which algorithms differ, by the rank tests that the papers use."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from wdsmoo.common.errors import InputError
from wdsmoo.common.lazy import load
from wdsmoo.studies.p_values import friedman, rank_sum

_FEWEST_BLOCKS = 5  # below this, Nemenyi's approximation is not to be trusted


@dataclass(frozen=True)
class Comparison:
    """The outcome of a rank test.

    Attributes:
        test: "rank-sum", "Friedman", or None if there were too few runs or algorithms.
        ranks: each algorithm's mean rank, best first. 1 is the best possible.
        statistic, p_value: of the test over all the algorithms.
        pairs: `better`, `worse`, `p_value` and `significant` for each pair of algorithms.
        threshold: what a pair's p-value must be below: alpha over the number of pairs.
        critical_difference: the gap in mean rank that this amounts to, after Friedman's test.
        note: what the test could not do, if anything.

    Example:
        >>> from wdsmoo.studies import compare
        >>> costs = {"ours": [3, 1, 4, 2, 5], "theirs": [8, 6, 9, 7, 10]}
        >>> comparison = compare(costs)
        >>> comparison.test, comparison.dominance
        ('rank-sum', [('ours', 'theirs')])
    """

    test: str | None
    ranks: pd.Series
    statistic: float = math.nan
    p_value: float = math.nan
    threshold: float = math.nan
    critical_difference: float = math.nan
    pairs: pd.DataFrame = field(default_factory=lambda: _pairs([]))
    note: str = ""

    @property
    def dominance(self) -> list[tuple[str, str]]:
        """The edges of the dominance graph: each (better, worse) that is significant."""
        found = self.pairs[self.pairs["significant"]]
        return list(zip(found["better"], found["worse"], strict=True))

    def __str__(self) -> str:
        if self.test is None:
            return self.note
        words = f"{self.test[0].upper()}{self.test[1:]} test: p = {self.p_value:.2g}."
        if self.test == "Friedman":
            words += f" Nemenyi's pairs are judged at {self.threshold:.2g} (Bonferroni)."
        beaten: dict[str, list[str]] = {}
        for better, worse in self.dominance:
            beaten.setdefault(better, []).append(worse)
        wins = "; ".join(
            f"{better} beats {', '.join(map(str, worse))}" for better, worse in beaten.items()
        )
        return f"{words} {wins or 'No pair differs significantly'}. {self.note}".strip()


def compare(scores: Any, *, alpha: float = 0.05) -> Comparison:
    """Test a table of scores with a column per algorithm and a row per seed or other block.

    Lower is better, and NaN is a run that found nothing, which ranks last. Two algorithms get
    the two-sided Wilcoxon rank-sum (Mann-Whitney) test. More get Friedman's test and then
    Nemenyi's on each pair, which counts only if Friedman's is significant too.
    """
    return compare_cases([pd.DataFrame(scores)], alpha)


def compare_cases(cases: list[pd.DataFrame], alpha: float) -> Comparison:
    """Likewise for a table of each case. No score is ranked against one of another case."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha = {alpha!r}: should be between 0 and 1")
    cases = [case.astype(float).fillna(math.inf) for case in cases]
    table = pd.concat(cases, ignore_index=True)
    ranks = table.rank(axis=1).mean().sort_values(kind="stable")
    if table.shape[1] < 2:
        return Comparison(None, ranks, note="There is only one algorithm, so nothing to test.")
    if table.shape[1] > 2:
        return _friedman(table, ranks, alpha)
    least = next(n for n in itertools.count(1) if 2 / math.comb(2 * n, n) < alpha)
    if len(table) < least:
        return _too_few("the rank-sum test", table, ranks, least)
    return _rank_sum(cases, ranks, alpha)


def _too_few(test: str, table: pd.DataFrame, ranks: pd.Series, least: int) -> Comparison:
    note = (
        f"Too few runs for {test}: it needs {least} of each algorithm, and there are {len(table)}."
    )
    return Comparison(None, ranks, note=note)


def _rank_sum(cases: list[pd.DataFrame], ranks: pd.Series, alpha: float) -> Comparison:
    excess, p = rank_sum(*((case.iloc[:, 0], case.iloc[:, 1]) for case in cases))
    statistic = excess + sum(len(case) ** 2 for case in cases) / 2  # Mann and Whitney's U
    order = cases[0].columns[:: 1 if excess <= 0 else -1]
    pairs = _pairs([(*order, p, p < alpha)])
    return Comparison("rank-sum", ranks, statistic, p, alpha, pairs=pairs)


def _friedman(table: pd.DataFrame, ranks: pd.Series, alpha: float) -> Comparison:
    blocks, count = table.shape
    if blocks < _FEWEST_BLOCKS:
        return _too_few("Friedman's test", table, ranks, _FEWEST_BLOCKS)
    ranked = table.rank(axis=1).to_numpy()
    statistic, p = friedman(ranked)
    pairwise = load("scikit_posthocs").posthoc_nemenyi_friedman(ranked)
    pairwise.index = pairwise.columns = table.columns
    threshold = alpha / math.comb(count, 2)
    rows = [
        (a, b, pairwise.loc[a, b], p < alpha and pairwise.loc[a, b] < threshold)
        for a, b in itertools.combinations(ranks.index, 2)
    ]
    spread = stats.studentized_range.isf(threshold, count, np.inf) / math.sqrt(2)
    gap = float(spread * math.sqrt(count * (count + 1) / (6 * blocks)))
    note = ""
    if gap >= count - 1:
        least = math.floor(blocks * (gap / (count - 1)) ** 2) + 1
        note = f"Too few runs for Nemenyi's test to separate any pair: it needs {least}."
    return Comparison("Friedman", ranks, statistic, p, threshold, gap, _pairs(rows), note)


def _pairs(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["better", "worse", "p_value", "significant"])
    return table.astype({"p_value": float, "significant": bool})
