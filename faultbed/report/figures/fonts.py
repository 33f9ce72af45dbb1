"""Makes a figure's labels drawable, whatever script they are in."""

import functools
import warnings
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from faultbed.support.errors import warn
from faultbed.support.text import printable, some_of

# This font comes with matplotlib from 3.11, and has a box for every character.
BOXES = "Last Resort High-Efficiency"
# What earlier versions say of each character that they cannot draw.
GLYPH_WARNINGS = r"Glyph \d+ .* missing from|Matplotlib currently does not support"
REGULAR_WEIGHT = 400
MAX_SHOWN = 5


def drawable(text: str) -> str:
    """Return the text with no control character but the line feed, since fonts have none."""
    return printable(text).replace("\r\n", "\n").replace("\t", " ")


def make_legible(drawing: Artist) -> set[str]:
    """Escape each label's control characters, and give it the installed fonts that it needs.

    Return the characters that no installed font has.
    """
    missing = set()
    for label in drawing.findobj(Text):
        label.set_text(text := drawable(label.get_text()))
        if text.isascii():
            continue
        own_font = font_manager.findfont(label.get_fontproperties())
        families = list(label.get_fontfamily())
        for character in sorted(set(text.replace("\n", ""))):
            if _has(own_font, character):
                continue
            if family := _family_with(character):
                families.append(family)
            else:
                missing.add(character)
        if missing.intersection(text) and BOXES in font_manager.get_font_names():
            families.append(BOXES)
        label.set_fontfamily(list(dict.fromkeys(families)))
    if missing:
        # `catch_warnings` is not safe in threads, and this filter touches no other module.
        warnings.filterwarnings("ignore", GLYPH_WARNINGS, module=r"faultbed\.report\.")
    return missing


def warn_of_missing_glyphs(missing: set[str]) -> None:
    if missing:
        warn(
            f"No installed font has {some_of(sorted(missing), MAX_SHOWN)}, so the figure shows "
            "boxes in their place. Save it as SVG, which uses the viewer's fonts. Or install such "
            f"a font, and delete the fontlist files in {mpl.get_cachedir()}."
        )


def _family_with(character: str) -> str | None:
    fonts = sorted(
        (font.name, font.fname)
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", REGULAR_WEIGHT) and font.name != BOXES
    )
    # matplotlib's list may still have a font that was removed.
    found = (name for name, file in fonts if Path(file).exists() and _has(file, character))
    return next(found, None)


@functools.cache
def _has(font_file: str, character: str) -> bool:
    return bool(FT2Font(font_file).get_char_index(ord(character)))
