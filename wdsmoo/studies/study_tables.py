"""What a study found, as tidy tables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wdsmoo.common import pareto
from wdsmoo.common.errors import InputError, unknown
from wdsmoo.problems.measures import Objective
from wdsmoo.studies.result import Result
from wdsmoo.studies.statistics import Comparison, compare_cases

Key = tuple[str, str, int]
"""A run's case, algorithm and seed."""
KEY_COLUMNS = ["case", "algorithm", "seed"]
_HYPERVOLUME = Objective("Hypervolume", maximised=True)


@dataclass(repr=False, eq=False)
class StudyTables:
    """All of a `StudyResult` but its files, which the module that reads and writes those takes."""

    title: str
    cases: dict[str, dict[str, Objective]]
    algorithms: list[str]
    seeds: list[int]
    results: dict[Key, Result]
    failures: dict[Key, str]

    def __repr__(self) -> str:
        sizes = (
            f"{len(self.cases)} cases, {len(self.algorithms)} algorithms, {len(self.seeds)} seeds"
        )
        return f"<StudyResult {self.title}: {sizes}>"

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per case, algorithm and seed, with the best value found of each objective."""
        names = dict.fromkeys(name for objectives in self.cases.values() for name in objectives)
        measures = [*(f"best_{name}" for name in names), "hypervolume", "igd_plus"]
        columns = [*KEY_COLUMNS, "status", "plans", *measures, "evaluations", "checks", "seconds"]
        rows = [row for case in self.cases for row in self._rows(case)]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(measures, float))

    def _rows(self, case: str) -> list[dict[str, Any]]:
        keys = [(case, algorithm, seed) for algorithm in self.algorithms for seed in self.seeds]
        found = [self.results[key].F for key in keys if key in self.results]
        objectives = self.cases[case]
        reference = pareto.pooled(found, len(objectives))
        rows = []
        for key in keys:
            result = self.results.get(key)
            row: dict[str, Any] = dict(zip(KEY_COLUMNS, key, strict=True))
            row["status"] = "failed" if result is None else "ok" if len(result) else "infeasible"
            row["plans"] = len(result or ())
            if result is not None:
                row |= {
                    name: getattr(result, name) for name in ("evaluations", "checks", "seconds")
                }
            if len(objectives) > 1:
                row["hypervolume"] = 0.0
            if result:
                for (name, kind), best in zip(
                    objectives.items(), result.F.min(axis=0), strict=True
                ):
                    row[f"best_{name}"] = kind.sign * best + 0.0
            if result and len(objectives) > 1:
                scale = pareto.Scale.of(reference)
                row["hypervolume"] = scale.hypervolume(result.F)
                row["igd_plus"] = scale.igd_plus(result.F, reference)
            rows.append(row)
        return rows

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """A row per case and algorithm: the best, median and worst score, and more.

        A run with nothing feasible counts as a hypervolume of 0, or an infinitely bad objective.
        `deviation` is the sample standard deviation of the finite scores.
        """
        rows = []
        for case in self.cases:
            column, kind = self.measure(case)
            losses = self._losses(case)
            ranks = losses.fillna(math.inf).rank(axis=1).mean()
            for algorithm in self.algorithms:
                runs = self.runs[
                    (self.runs["case"] == case) & (self.runs["algorithm"] == algorithm)
                ]
                loss = (kind.sign * runs[column]).fillna(math.inf)
                igd = runs["igd_plus"].fillna(math.inf if kind is _HYPERVOLUME else math.nan)
                rows.append(
                    {
                        "case": case,
                        "algorithm": algorithm,
                        "measure": column.removeprefix("best_"),
                        "runs": len(runs),
                        "feasible": int((runs["status"] == "ok").sum()),
                        "best": kind.sign * loss.min() + 0.0,
                        "median": kind.sign * float(np.median(loss)) + 0.0,
                        "worst": kind.sign * loss.max() + 0.0,
                        "deviation": runs[column].std(),
                        "mean_rank": ranks[algorithm],
                        "median_igd_plus": float(np.median(igd)),
                        "median_seconds": runs["seconds"].astype(float).dropna().median(),
                    }
                )
        return pd.DataFrame(rows)

    @property
    def fronts(self) -> pd.DataFrame:
        """Every run's front, in one long table."""
        return self._stacked("front")

    @property
    def histories(self) -> pd.DataFrame:
        """Every run's convergence history, in one long table."""
        return self._stacked("history")

    def _stacked(self, table: str) -> pd.DataFrame:
        parts = {key: getattr(result, table) for key, result in self.results.items()}
        if not parts:
            return pd.DataFrame(columns=KEY_COLUMNS)
        return pd.concat(parts, names=KEY_COLUMNS).reset_index(KEY_COLUMNS).reset_index(drop=True)

    def compare(self, case: str | None = None, *, alpha: float = 0.05) -> Comparison:
        """Test the algorithms on one case or, by default, on all with a block per case and seed."""
        cases = list(self.cases) if case is None else [self._case(case)]
        return compare_cases([self._losses(name) for name in cases], alpha)

    def by_algorithm(self, case: str | None = None) -> dict[str, list[Result | None]]:
        """One case's results in the order of the seeds, with None for a run that failed."""
        name = self._case(case)
        return {
            algorithm: [self.results.get((name, algorithm, seed)) for seed in self.seeds]
            for algorithm in self.algorithms
        }

    def _case(self, case: str | None) -> str:
        if case is None and len(self.cases) > 1:
            raise InputError(f"the study has several cases; give one of {', '.join(self.cases)}")
        if case is not None and case not in self.cases:
            raise unknown("case", case, self.cases)
        return next(iter(self.cases)) if case is None else case

    def measure(self, case: str) -> tuple[str, Objective]:
        """The column of `runs` by which a case is scored, and how to show it."""
        (name, first), *others = self.cases[case].items()
        return ("hypervolume", _HYPERVOLUME) if others else (f"best_{name}", first)

    def _losses(self, case: str) -> pd.DataFrame:
        """By seed and algorithm: lower is better, and NaN if nothing feasible was found."""
        column, kind = self.measure(case)
        runs = self.runs[self.runs["case"] == case]
        # Fronts that lie wholly beyond the reference point are told apart by their IGD+.
        beyond = runs["igd_plus"].where(runs["hypervolume"] == 0, 0.0)
        loss = runs.assign(loss=(kind.sign * runs[column] + beyond).where(runs["status"] == "ok"))
        return loss.pivot(index="seed", columns="algorithm", values="loss")[self.algorithms]

    def summary(self) -> str:
        """Each case's statistics and the tests' verdicts, as text."""
        from wdsmoo.reporting.study_report import summarise_study

        return summarise_study(self)

    def to_latex(self) -> str:
        """The statistics and the tests of each case as tables that need only `booktabs`."""
        from wdsmoo.reporting.study_report import latex_tables

        return latex_tables(self)
