"""Finding fonts for the letters that Matplotlib's own lacks, such as Chinese."""

import warnings
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

_OWN = "DejaVu Sans"


def _lacking(file: str, letters: set[str]) -> set[str]:
    known = font_manager.get_font(file).get_charmap()
    return {letter for letter in letters if ord(letter) not in known}


def add_fallbacks(figure: Figure) -> None:
    """Give the figure's texts installed fonts for all their letters, or warn of the rest."""
    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if not letter.isascii()}
    missing, families = _lacking(font_manager.findfont(_OWN), letters), [_OWN]
    for file in sorted(font_manager.findSystemFonts()) if missing else ():
        # A font of coloured bitmaps cannot be opened, and a last resort has only boxes.
        with suppress(RuntimeError, OSError, ValueError):
            if "LastResort" not in file and (left := _lacking(file, missing)) != missing:
                font_manager.fontManager.addfont(file)
                families.append(font_manager.get_font(file).family_name)
                missing = left
        if not missing:
            break
    for text in texts if len(families) > 1 else ():
        text.set_fontfamily(families)
    if missing:
        warnings.warn(
            f"no installed font has {' '.join(sorted(missing)[:5])}, so the picture shows boxes; "
            "install a font such as Noto Sans CJK, or write .svg or .html",
            stacklevel=1,
        )
