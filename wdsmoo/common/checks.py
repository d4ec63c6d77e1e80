"""Argument checking: a function's annotations are its rules, enforced by pydantic."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails
from typing_extensions import is_typeddict

from wdsmoo.common.clock import to_clock, to_seconds
from wdsmoo.common.errors import InputError, closest, suggestion, unknown

P = ParamSpec("P")
R = TypeVar("R")
_WRONG_KIND = ("_type", "is_instance_of", "literal_error")  # ends of pydantic's error types
_EXTRA = ("extra_forbidden", "unexpected_keyword_argument")


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _id_text(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        return value
    return str(value).removesuffix(".0")


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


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

    On a constructor whose class has a `__checked__` method, the converted arguments, defaults
    included, are handed to it before the body runs.
    """
    signature = inspect.signature(function)
    named = [p.name for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    open_ended = len(named) < len(signature.parameters)

    @functools.cache
    def rule(name: str) -> tuple[TypeAdapter[Any], Any]:
        hint = get_type_hints(function, include_extras=True).get(name, Any)
        config = ConfigDict(arbitrary_types_allowed=True)
        return TypeAdapter(tuple[hint], config=config), hint  # type: ignore[valid-type]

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
                bound.arguments[name] = _convert(*rule(name), name, bound.arguments[name])
        if function.__name__ == "__init__" and hasattr(args[0], "__checked__"):
            args[0].__checked__({name: bound.arguments[name] for name in named[1:]})
        return function(*bound.args, **bound.kwargs)

    # The rules would fill `help()`. The docstring says what each argument is.
    plain = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    call.__signature__ = inspect.Signature(plain)  # type: ignore[attr-defined]
    return call


def _convert(adapter: TypeAdapter[Any], hint: Any, name: str, value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str) and {float, str} <= {*_members(hint)}:
        with suppress(ValueError):
            value = float(value)  # "20" is a number, not the name of a file
    try:
        return adapter.validate_python((value,))[0]
    except ValidationError as error:
        raise _explained(max(error.errors(), key=_relevance), hint, name, value) from None


def _relevance(fault: ErrorDetails) -> tuple[int, bool, bool]:
    """A union reports once per member. The one meant has the deepest complaint about a value.

    A key that is missing is most likely among the unknown ones.
    """
    kind = fault["type"]
    is_word = kind == "literal_error" and isinstance(fault["input"], str)
    return len(fault["loc"]), is_word or not kind.endswith(_WRONG_KIND), is_word or kind in _EXTRA


def _explained(fault: ErrorDetails, hint: Any, place: str, value: object) -> InputError:
    for step in fault["loc"][1:]:
        if isinstance(step, int) and isinstance(value, list | tuple) and step < len(value):
            place, value = f"{place}, item {step + 1}", value[step]
        elif isinstance(value, dict) and step in value:
            place, value = f"{place}, {step}", value[step]
    last, parts = fault["loc"][-1], list(_members(hint, deep=True))
    if fault["type"] == "missing":
        return InputError(f"{place}: {last if isinstance(last, str) else 'an item'} is missing")
    if fault["type"] in _EXTRA:
        keys = (key for part in parts if is_typeddict(part) for key in part.__annotations__)
        return InputError(f"{place}: unknown key; {suggestion(last, keys)}")
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if fault["type"] == "literal_error":
        close = closest(value, (part for part in parts if isinstance(part, str)))
        cause += f"; did you mean {close!r}?" if close else ""
    return InputError(f"{place} = {repr(value)[:80]}: {cause}")


def _members(hint: Any, deep: bool = False) -> Iterator[Any]:
    """The types in a union. If `deep`, also the types and literals that those hold."""
    origin, inner = get_origin(hint), get_args(hint)
    if origin is Annotated:
        inner = inner[:1]
    elif origin not in (Union, UnionType):
        yield origin or hint
        inner = inner if deep else ()
    for member in inner:
        yield from _members(member, deep)
