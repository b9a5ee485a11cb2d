"""Users' names and numbers as the text of labels."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from functools import cache

from matplotlib import font_manager
from matplotlib.cbook import strip_math
from matplotlib.ft2font import FT2Font

from qcyc.errors import InputError
from qcyc.text import percent

LONGEST = 32  # characters of a name that a label shows in full
_STEM = 10  # characters that are kept of a longer one
_MATH = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
_WORD = re.compile(rf"(?:{_MATH.pattern}|\S)+")
_GREEK = "alpha beta gamma delta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega"
_SYMBOLS = {name: rf"$\{name}$" for name in _GREEK.split()} | {"epsilon": r"$\varepsilon$"}


class Lettering:
    """Turns the names in one figure into labels, and keeps what the figure must add for them."""

    def __init__(self, rename: Mapping[str, str]) -> None:
        self._rename, self._renamed = rename, set[str]()
        self._shortened: dict[str, str] = {}  # the label of each name that is too long
        self._missing: set[str] = set()
        self.fonts: dict[str, str] = {}  # the family for each character that the main font lacks

    def text(self, name: object, longest: float = LONGEST) -> str:
        """A name as it is written: no mathematics, and no leading `_` to hide it from a legend."""
        name = str(name)
        if name in self._rename:
            self._renamed.add(name)
            return self._drawable(self._rename[name])
        if len(self._drawable(name)) > longest or name in self._shortened:
            stem = self._literal(name[: _STEM if self._drawable(name) == name else 1])
            return self._shortened.setdefault(name, f"{stem}…\xa0[{len(self._shortened) + 1}]")
        return self._literal(name)

    def _literal(self, name: str) -> str:
        shown = self._drawable("".join(c if c.isprintable() else " " for c in name))
        return " " * shown.startswith("_") + shown.replace("$", r"\$")

    def _drawable(self, text: str) -> str:
        """The text, with its code point for each character that no installed font has."""
        if text.isascii():
            return text
        main = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
        for c in set(text) - self._missing:
            if c.isprintable() and not main.get_char_index(ord(c)):
                if family := _family_with(c):
                    self.fonts[c] = family
                else:
                    self._missing.add(c)
        return "".join(f"<U+{ord(c):04X}>" if c in self._missing else c for c in text)

    def parameter(self, name: str) -> str:
        """A parameter's name, in italics or Greek where it is a symbol."""
        if name not in self._rename and len(name) == 1 and name.isascii() and name.isalpha():
            return f"${name}$"
        return _SYMBOLS[name] if name in _SYMBOLS.keys() - self._rename else self.text(name)

    def values(self, values: Mapping[str, float]) -> str:
        """As in "u = 0.01, N = 1000"."""
        return ", ".join(f"{self.parameter(n)}\xa0=\xa0${typeset(v)}$" for n, v in values.items())

    def settable(self, label: str) -> str:
        """The label, without mathematics if it needs a second font: matplotlib cannot mix them."""
        if self.fonts.keys().isdisjoint(label):
            return label
        return _MATH.sub(lambda found: strip_math(found[0]), label)

    def footnotes(self) -> list[str]:
        """The full text of each name that was shortened."""
        return [f"[{k}] {self._literal(name)}" for k, name in enumerate(self._shortened, 1)]

    def report(self) -> None:
        """Warn of characters that could not be drawn, and refuse a renaming of nothing."""
        for name in self._rename.keys() - self._renamed:
            raise InputError(f"the figure shows no name {name!r}", "--rename")
        if self._missing:
            logging.getLogger("qcyc").warning(
                "no installed font has %s, so the figure gives code points; install one that "
                "does, or use --rename",
                " ".join(sorted(self._missing)),
            )


@cache
def _family_with(character: str) -> str | None:
    """An installed font that has the character, by preference an upright one of normal weight."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda f: (f.style != "normal", f.weight != 400, f.name)):
        # These have a placeholder, or a symbol of their own, for characters that they lack.
        if "lastresort" in font.name.lower().replace(" ", "") or "NonUnicode" in font.name:
            continue
        try:
            if FT2Font(font.fname).get_char_index(ord(character)):
                return font.name
        except (OSError, RuntimeError):
            continue
    return None


def typeset(value: float) -> str:
    """A number as mathematics: whole ones in full up to five digits, and others to four."""
    digits, _, exponent = f"{value:.{4 if value % 1 else 15}g}".partition("e")
    if not exponent and abs(value) >= 1e5 and len(digits.strip("-0")) <= 3:
        digits, _, exponent = f"{value:.2e}".partition("e")
        digits = digits.rstrip("0").rstrip(".")
    if not exponent:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{int(exponent)}}}"


def share_label(share: float) -> str:
    """As a percentage that is never rounded to none or to all."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else percent(share, 3 if share >= 0.1 else 2)


def wrap(label: str, inches: float, points: float) -> str:
    """The label in lines of about that length, at that size of font. Mathematics stays whole."""
    room = max(int(inches * 72 / (0.58 * points)), 8)  # a letter is about 0.58 of the size wide

    def length(text: str) -> int:
        return len(_MATH.sub(lambda found: re.sub(r"\\[a-z]+", "x", found[0]).strip("$"), text))

    lines = []
    for paragraph in label.split("\n"):
        if length(paragraph) <= room:
            lines.append(paragraph)
            continue
        lines.append("")
        for word in _WORD.findall(paragraph.replace("\xa0", "\0")):
            # Only a word without mathematics or escapes can be cut.
            pieces = [word] if _MATH.search(word) else re.findall(rf"(?:\\\$|.){{1,{room}}}", word)
            for piece in pieces:
                if lines[-1] and length(f"{lines[-1]} {piece}") > room:
                    lines.append("")
                lines[-1] += " " * bool(lines[-1]) + piece.replace("\0", "\xa0")
    lost_its_space = label.startswith(" _") and lines[0].startswith("_")  # see `Lettering.text`
    return " " * lost_its_space + "\n".join(lines)
