"""A user's ID or title as one line that does nothing but show."""

import unicodedata
from collections.abc import Callable


def visible(text: object, shows: Callable[[str], bool] = lambda _: True) -> str:
    """With a code such as <U+001B> for a control character, and for any that `shows` denies."""
    return "".join(
        character
        if shows(character) and unicodedata.category(character) not in ("Cc", "Cs", "Zl", "Zp")
        else f"<U+{ord(character):04X}>"
        for character in str(text)
    )
