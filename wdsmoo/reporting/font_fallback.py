"""Which characters matplotlib can draw, and which installed fonts would add to them."""

import functools

from matplotlib import font_manager, rcParams

# Fonts that come with Windows, macOS or Linux and have scripts that matplotlib's own font lacks.
_BROAD = (
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Arial Unicode MS",
    "Noto Sans CJK JP",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "WenQuanYi Micro Hei",
    "Droid Sans Fallback",
)


def can_draw(character: str) -> bool:
    """Whether any font of the current `font.family` has it."""
    return character.isascii() or any(ord(character) in _characters(file) for file in _files())


def fallbacks() -> list[str]:
    """The names of the fonts that the user has set, and of the broad ones that are installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    own = [font_manager.get_font(file).family_name for file in _files()]
    return [name for name in dict.fromkeys([*own, *_BROAD]) if name in installed]


def _files() -> list[str]:
    """A family that is not installed gives matplotlib's own font."""
    return [
        font_manager.findfont(font_manager.FontProperties(family=[family]))
        for family in rcParams["font.family"]
    ]


@functools.cache
def _characters(file: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(file).get_charmap())
