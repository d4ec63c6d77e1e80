import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from wdsmoo.studies import compare
from wdsmoo.studies.p_values import rank_sum, signed_rank
from wdsmoo.studies.statistics import compare_cases

# The ranks of four classifiers on 14 data sets, from Table 6 of Demšar (2006), "Statistical
# comparisons of classifiers over multiple data sets", JMLR 7: the standard worked example.
DEMSAR = pd.DataFrame(
    {
        "C4.5": [4, 1, 4, 4, 4, 1, 3, 2.5, 4, 2.5, 4, 3, 4, 3],
        "+m": [3, 2, 1, 1, 2, 2.5, 2, 2.5, 3, 2.5, 2.5, 2, 1, 1],
        "+cf": [2, 3, 2, 3, 3, 4, 4, 4, 2, 2.5, 1, 4, 2, 4],
        "+m+cf": [1, 4, 3, 2, 1, 2.5, 1, 1, 1, 2.5, 2.5, 1, 3, 2],
    }
)


def test_friedman_and_nemenyi_match_the_worked_example():
    found = compare(DEMSAR)
    assert found.ranks[DEMSAR.columns].tolist() == pytest.approx(
        [3.143, 2.000, 2.893, 1.964], abs=5e-4
    )
    # Demšar's 9.28 ignores ties. Three rows have a tied pair, and one has all four tied.
    ties = 1 - (3 * (2**3 - 2) + (4**3 - 4)) / (14 * (4**3 - 4))
    assert found.statistic * ties == pytest.approx(9.28, abs=0.005)
    many = compare(pd.concat([DEMSAR, DEMSAR]))
    half = many.statistic / 2  # the chi-square tail for three degrees of freedom, in closed form
    assert many.p_value == pytest.approx(
        math.erfc(half**0.5) + 2 * (half / math.pi) ** 0.5 * math.exp(-half)
    )
    assert found.threshold == pytest.approx(0.05 / 6)
    assert found.dominance == []
    # With the Bonferroni factor undone, his critical differences at 5% and 10% come out.
    assert compare(DEMSAR, alpha=0.05 * 6).critical_difference == pytest.approx(1.25, abs=0.005)
    at_ten_percent = compare(DEMSAR, alpha=0.10 * 6)
    assert at_ten_percent.critical_difference == pytest.approx(1.12, abs=0.005)
    assert set(at_ten_percent.dominance) == {("+m+cf", "C4.5"), ("+m", "C4.5")}


def test_the_rank_sum_test_matches_a_count_of_all_orders():
    # The ranks of "a" are 1, 2, 3, 4 and 7, so U = 2. Of the 252 ways to rank two sets of five,
    # 1 + 1 + 2 have a U of 0, 1 or 2, and as many lie in the other tail.
    found = compare({"b": [5, 6, 8, 9, 10], "a": [1, 2, 3, 4, 7]})
    assert (found.test, found.p_value) == ("rank-sum", pytest.approx(8 / 252))
    assert found.dominance == [("a", "b")]


def test_runs_that_found_nothing_rank_last():
    found = compare({"lucky": [0, *[np.nan] * 9], "steady": range(100, 110)})
    assert found.dominance == [("steady", "lucky")]
    assert found.ranks["lucky"] == pytest.approx(1.9)


@pytest.mark.parametrize(("runs", "algorithms"), [(3, 2), (4, 3)])
def test_too_few_runs_are_said_to_be_too_few(runs, algorithms):
    found = compare(np.tile(np.arange(algorithms), (runs, 1)))
    assert found.test is None
    assert str(found).startswith("Too few runs")


def test_it_says_when_no_pair_could_have_been_separated():
    assert "Too few runs for Nemenyi" in str(compare(np.tile(np.arange(3), (5, 1)), alpha=0.01))


@pytest.mark.parametrize("algorithms", [2, 3])
def test_equal_scores_differ_in_nothing(algorithms):
    found = compare(np.ones((6, algorithms)))
    assert (found.p_value, found.dominance) == (1, [])


def test_tied_scores_get_the_exact_p():
    # The four 11s all fall to one side in 2 * C(8, 2) of the C(12, 6) splits.
    found = compare({"A": [10] * 6, "B": [10, 10, 11, 11, 11, 11]})
    assert (found.p_value, found.statistic, found.dominance) == (pytest.approx(56 / 924), 6, [])


@pytest.mark.parametrize("seed", range(8))
def test_the_rank_sum_p_is_the_share_of_all_splits(seed):
    scores = np.random.default_rng(seed).choice([-np.inf, 1, 2, 2, 3, np.inf], 11)
    ranks, size = stats.rankdata(scores), 1 + seed
    gaps = np.array([abs(sum(part) - 6 * size) for part in itertools.combinations(ranks, size)])
    assert rank_sum((scores[:size], scores[size:]))[1] == pytest.approx(np.mean(gaps >= gaps[0]))


@pytest.mark.parametrize(("runs", "tolerance"), [(100, 1e-9), (150, 0.004)])
def test_a_few_failed_runs_among_many_equal_ones_prove_nothing(runs, tolerance):
    found = compare({"A": [1] * runs, "B": [1] * (runs - 4) + [np.nan] * 4})
    one_sided = math.comb(runs, 4) / math.comb(2 * runs, 4)
    assert found.p_value == pytest.approx(2 * one_sided, abs=tolerance)


def test_runs_are_rearranged_only_within_their_case():
    cases = [pd.DataFrame({"A": [k], "B": [k + 0.5]}) for k in range(5)]
    assert compare_cases(cases, 0.05).p_value == pytest.approx(2 / 2**5)  # five tosses of a coin


@pytest.mark.parametrize("seed", range(4))
def test_the_signed_rank_p_is_the_share_of_all_signs(seed):
    signed = np.random.default_rng(seed).choice([-2, -1, 1, 1, 2, 3, np.inf], 15)
    ranks = stats.rankdata(abs(signed))
    sums = np.array(list(itertools.product((-1, 1), repeat=15))) @ ranks
    share = np.mean(abs(sums) >= abs(np.sign(signed) @ ranks))
    assert signed_rank([*signed, 0, 0, np.nan]) == pytest.approx(share)
    assert signed_rank([0, 0]) == 1


@pytest.mark.parametrize("seed", range(4))
def test_friedmans_p_is_the_share_of_all_orders(seed):
    scores = np.random.default_rng(seed).choice([1, 1, 2, 3, np.inf], (5, 3))
    orders = itertools.product(*map(itertools.permutations, stats.rankdata(scores, axis=1)))
    squares = (np.array(list(orders)).sum(axis=1) ** 2).sum(axis=1)
    assert compare(scores).p_value == pytest.approx(np.mean(squares >= squares[0]))


@pytest.mark.parametrize(("algorithms", "failures"), [(3, 3), (8, 2)])
def test_friedmans_p_with_few_blocks_that_differ(algorithms, failures):
    scores = np.ones((30, algorithms))
    scores[:failures, 0] = np.nan  # by chance, each later failure hits the same one in so many
    assert compare(scores).p_value == pytest.approx(algorithms ** (1 - failures), abs=0.004)
