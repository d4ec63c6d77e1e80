"""The `case` of a result.json. Its problem is built only when a plan is asked for."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from wdsmoo.cases.reader import problem_class
from wdsmoo.common.errors import InputError
from wdsmoo.common.version import VERSION
from wdsmoo.hydraulics.network import stored_network
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.measures import Constraint, Objective, Verdict


@dataclass(frozen=True)
class _SavedValue:
    """Stands in for a user's function, which is not stored, on the plans that were."""

    name: str
    values: dict[tuple[int, ...], dict[str, float]]

    def __call__(self, run: Any) -> float:
        found = self.values.get(() if run.x is None else tuple(run.x.tolist()), {}).get(self.name)
        if found is None:
            raise LookupError("only its values were saved; give it again with problem.replace()")
        return found


def to_record(measure: Objective | Constraint) -> dict[str, Any]:
    return {key: value for key, value in vars(measure).items() if key != "function"}


def from_record(kind: Any, record: dict[str, Any], function: Any = None) -> Any:
    """A field that a later release has added is passed over, as any unknown key is."""
    known = {field.name for field in fields(kind)} - {"function"}
    return kind(**{key: value for key, value in record.items() if key in known}, function=function)


class SavedCase:
    """So the front and the history stay readable even where the problem cannot be built again."""

    def __init__(self, record: dict[str, Any], path: Path, version: str) -> None:
        self.record, self._path, self._version = record, path, version
        self._values: dict[tuple[int, ...], dict[str, float]] = {}

    def remember(self, x: list[int], values: dict[str, float]) -> None:
        """A plan's saved values, which stand in for the user's functions."""
        self._values[tuple(x)] = values

    @cached_property
    def problem(self) -> WaterProblem[Any] | None:
        case = self.record
        if "problem" not in case:
            return None
        try:
            build: Any = problem_class(case["problem"])
            network = stored_network(case["network"]["text"], case["network"]["name"])
            problem: WaterProblem[Any] = build(network, **self._settings())
        except InputError as error:
            raise self.error(str(error)) from None
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(self._path, error) from None
        problem.case_name = case["name"]
        return problem

    def _settings(self) -> dict[str, Any]:
        settings = dict(self.record["settings"])
        for key, kind, name in (
            ("objectives", Objective, "label"),
            ("constraints", Constraint, "name"),
        ):
            if isinstance(settings.get(key), list):
                settings[key] = [
                    from_record(kind, item, _SavedValue(item[name], self._values))
                    if isinstance(item, dict)
                    else item
                    for item in settings[key]
                ]
        return settings

    @cached_property
    def baselines(self) -> dict[str, Verdict]:
        """Today's, which the runs of one case share. None can be judged without its functions."""
        problem = self.problem
        return problem.baselines() if problem and not problem.model.measures.has_own else {}

    def error(self, cause: str) -> InputError:
        ours = VERSION
        age = "" if self._version == ours else f" (saved by wdsmoo {self._version}; this is {ours})"
        return InputError(f"{self._path}{age}: {cause}")


def case_record(name: str, problem: Any) -> dict[str, Any]:
    """Every setting is stored, so that a default that changes later changes no saved case."""
    if isinstance(problem, SavedCase):
        return problem.record
    if not isinstance(problem, WaterProblem) or problem.kind is None:
        return {"name": name}
    network = {"name": problem.network.name, "text": problem.network.text}
    return {"name": name, "problem": problem.kind, "settings": problem.settings, "network": network}


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: is damaged ({type(error).__name__}: {error})")
