"""The shapes of the sizing keys that are more than a number, by which their values are checked."""

from pathlib import Path
from typing import Annotated, Literal, NotRequired

from pydantic import BeforeValidator, ConfigDict, with_config
from typing_extensions import TypedDict

from wdsmoo.common.checks import Id, NonNegative, Number, Positive
from wdsmoo.common.types import PathLike

_EXACT = ConfigDict(extra="forbid", arbitrary_types_allowed=True)


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | float | dict | Path) else value


_ONE_WILL_DO = BeforeValidator(_listed)
Selection = Annotated[list[Id | Path | dict[Literal["tag", "pattern"], Id]], _ONE_WILL_DO]
"""Elements of the network: IDs, patterns, tags, and tables that list IDs."""
Pressures = NonNegative | dict[Id, NonNegative] | PathLike
Action = Literal["keep", "line", "duplicate", "replace"]


@with_config(_EXACT)
class Existing(TypedDict, total=False):
    pipes: Selection
    options: Annotated[list[Action], _ONE_WILL_DO]
    lined_roughness: Positive
    new_roughness: Positive


@with_config(_EXACT)
class SizeRange(TypedDict):
    pipes: Selection
    min: NotRequired[NonNegative]
    max: NotRequired[NonNegative]


@with_config(_EXACT)
class LoadingKeys(TypedDict):
    name: Id
    closed: NotRequired[Selection]
    demand_factor: NotRequired[Positive]
    demands: NotRequired[dict[Id, Number] | PathLike]
    min_pressure: NotRequired[Pressures]
    max_pressure: NotRequired[Pressures]
    max_velocity: NotRequired[Positive]


@with_config(_EXACT)
class FireFlowKeys(TypedDict):
    flow: Positive | dict[Id, NonNegative] | PathLike
    min_pressure: NotRequired[Pressures]
    nodes: NotRequired[Selection]
    max_velocity: NotRequired[Positive]


ExistingKey = Annotated[list[Existing], _ONE_WILL_DO]
SizeRanges = Annotated[list[SizeRange], _ONE_WILL_DO]
LoadingsKey = Annotated[list[LoadingKeys | PathLike], _ONE_WILL_DO]
