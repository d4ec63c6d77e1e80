"""The `case` of a result.json. Its problem is built only when a plan is asked for."""

from functools import cached_property
from pathlib import Path
from typing import Any

from wdsmoo.cases.reader import problem_class
from wdsmoo.common.errors import InputError
from wdsmoo.common.version import VERSION
from wdsmoo.hydraulics.network import stored_network
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.plan import Verdict


class SavedCase:
    """So the front and the history stay readable even where the problem cannot be built again."""

    def __init__(self, record: dict[str, Any], path: Path, version: str) -> None:
        self.record, self._path, self._version = record, path, version

    @cached_property
    def problem(self) -> WaterProblem[Any] | None:
        case = self.record
        if "problem" not in case:
            return None
        try:
            build: Any = problem_class(case["problem"])
            network = stored_network(case["network"]["text"], case["network"]["name"])
            problem: WaterProblem[Any] = build(network, **case["settings"])
        except InputError as error:
            raise self.error(str(error)) from None
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(self._path, error) from None
        problem.case_name = case["name"]
        return problem

    @cached_property
    def baselines(self) -> dict[str, Verdict]:
        """Today's, which the runs of one case share."""
        return self.problem.baselines() if self.problem else {}

    def error(self, cause: str) -> InputError:
        ours = VERSION
        age = "" if self._version == ours else f" (saved by wdsmoo {self._version}; this is {ours})"
        return InputError(f"{self._path}{age}: {cause}")


def case_record(name: str, problem: Any) -> dict[str, Any]:
    """Every setting is stored, so that a default that changes later changes no saved case."""
    if isinstance(problem, SavedCase):
        return problem.record
    if not isinstance(problem, WaterProblem):
        return {"name": name}
    network = {"name": problem.network.name, "text": problem.network.text}
    return {"name": name, "problem": problem.kind, "settings": problem.settings, "network": network}


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: is damaged ({type(error).__name__}: {error})")
