"""The one error that users' input can cause, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12


class InputError(ValueError):
    """A file, setting or name is missing or wrong. The message gives the place and the cause."""

    __module__ = "wdsmoo"


def unknown(what: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`, with the likeliest intended one."""
    names = list(known)
    by_lower = {item.lower(): item for item in names}
    close = get_close_matches(str(name).lower(), by_lower, n=1)
    if close:
        hint = f"did you mean {by_lower[close[0]]!r}?"
    elif not names:
        hint = "there are none"
    else:
        more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
        hint = f"choose from {', '.join(names[:_MOST_LISTED])}{more}"
    return InputError(f"{where}{': ' if where else ''}unknown {what} {str(name)!r}; {hint}")
