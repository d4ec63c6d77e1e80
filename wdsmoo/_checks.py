"""Argument checking: a function's annotations are its rules, enforced by pydantic."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeVar, get_type_hints

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from wdsmoo._clock import to_clock, to_seconds
from wdsmoo._errors import InputError, unknown

P = ParamSpec("P")
R = TypeVar("R")
_WRONG_KIND = ("_type", "is_instance_of", "literal_error")  # ends of pydantic's error types


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _id_text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


_NUMBER = BeforeValidator(_not_boolean)
Number = Annotated[float, Field(allow_inf_nan=False), _NUMBER]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMBER]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMBER]
Share = Annotated[float, Field(ge=0, le=1), _NUMBER]
Count = Annotated[int, Field(ge=0), _NUMBER]
PositiveCount = Annotated[int, Field(ge=1), _NUMBER]
Time = Annotated[str, BeforeValidator(lambda time: to_clock(to_seconds(time)))]
"""Any way of writing a time that `to_seconds` reads, turned into "h:mm"."""
Id = Annotated[str, BeforeValidator(_id_text)]
Ids = Annotated[list[Id], BeforeValidator(_listed)]
"""A list of IDs or names. One alone will do, and so will numbers."""


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Check and convert each argument by its annotation; raise `InputError` for a bad one.

    On a constructor whose class has a `_remember` method, the converted arguments, defaults
    included, are handed to it before the body runs.
    """
    signature = inspect.signature(function)
    named = [p.name for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    open_ended = len(named) < len(signature.parameters)

    @functools.cache
    def adapter(name: str) -> TypeAdapter[Any]:
        hint = get_type_hints(function, include_extras=True).get(name, Any)
        return TypeAdapter(tuple[hint], config=ConfigDict(arbitrary_types_allowed=True))  # type: ignore[valid-type]

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        for key in kwargs:
            if key not in named and not open_ended:
                raise unknown("setting", key, [name for name in named if name != "self"])
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise InputError(str(error).replace("keyword-only argument", "argument")) from None
        bound.apply_defaults()
        for name in named:
            if name != "self":
                bound.arguments[name] = _convert(adapter(name), name, bound.arguments[name])
        if function.__name__ == "__init__" and hasattr(args[0], "_remember"):
            args[0]._remember({name: bound.arguments[name] for name in named[1:]})
        return function(*bound.args, **bound.kwargs)

    return call


def _convert(adapter: TypeAdapter[Any], name: str, value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    try:
        return adapter.validate_python((value,))[0]
    except ValidationError as error:
        # A union reports once per member. The deepest complaint about a value, not about its
        # type, is from the member that the user meant.
        fault = max(
            error.errors(),
            key=lambda e: (len(e["loc"]), not e["type"].endswith(_WRONG_KIND)),
        )
    place, inner = name, value
    for step in fault["loc"][1:]:
        if isinstance(step, int) and isinstance(inner, list | tuple) and step < len(inner):
            place, inner = f"{place}, item {step + 1}", inner[step]
        elif isinstance(inner, dict) and step in inner:
            place, inner = f"{place}, {step}", inner[step]
    if fault["type"] == "missing":
        raise InputError(f"{place}: {fault['loc'][-1]} is missing")
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        raise InputError(f"{place}: unknown key")
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    raise InputError(f"{place} = {repr(inner)[:80]}: {cause}")
