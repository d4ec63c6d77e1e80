"""The one error that users' input can cause, help with wording it, and warnings."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12
_LONGEST_NAME = 100

warn = logging.getLogger("wdsmoo").warning


class InputError(ValueError):
    """A file, setting or name is missing or wrong. The message gives the place and the cause.

    Example:
        >>> import wdsmoo
        >>> try:
        ...     wdsmoo.get_problem("hanoi", min_presure=30)
        ... except wdsmoo.InputError as error:
        ...     print(error)
        hanoi: unknown setting 'min_presure'; did you mean 'min_pressure'?
    """

    __module__ = "wdsmoo"


class NoPlanError(InputError):
    """Something needs a plan, and the search found none that holds."""


def closest(name: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The name that was most likely meant: one spelt nearly the same, or the only longer form."""
    typed, by_lower = str(name)[:_LONGEST_NAME].lower(), {item.lower(): item for item in known}
    close = get_close_matches(typed, by_lower, n=1, cutoff=cutoff)
    longer = [item for item in by_lower if len(typed) > 2 and typed.removesuffix("s") in item]
    return by_lower[(close or longer)[0]] if close or len(longer) == 1 else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """What to tell someone who typed `name`: the likeliest intended one, or else the choice."""
    names = list(known)
    if close := closest(name, names):
        return f"did you mean {close!r}?"
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"choose from {', '.join(names[:_MOST_LISTED])}{more}" if names else "there are none"


def unknown(what: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`, with the likeliest intended one."""
    shown, hint = str(name)[:_LONGEST_NAME], suggestion(name, known)
    return InputError(f"{where}{': ' if where else ''}unknown {what} {shown!r}; {hint}")


def missing_key(key: str, present: Iterable[str], meaning: str) -> InputError:
    """The error for a key that is needed, which one of those `present` may be meant for."""
    for typed in present:
        if closest(typed, [key], cutoff=0.7):
            return unknown("key", typed, [key])
    return InputError(f"the key {key!r} is missing; {meaning}")
