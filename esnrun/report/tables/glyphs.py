"""Escaping of text for pdflatex without any package, and estimates of its typeset width."""

import unicodedata
from functools import cache

_LOWER_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_COMMANDS = {
    "αβγδεζηθικλμνξοπρςστυφχψω": _LOWER_GREEK,
    "ΓΔΘΛΞΠΣΥΦΨΩ": "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    "µϵϑϕℓ": "mu epsilon vartheta phi ell",
    "±×÷·≤≥≠≈∞→←√∂": "pm times div cdot le ge ne approx infty to gets surd partial",
}
_MATH = {
    **{
        character: f"\\{name}"
        for characters, names in _COMMANDS.items()
        for character, name in zip(characters, names.split(), strict=True)
    },
    **{digit: f"{{}}^{n}" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{digit: f"{{}}_{n}" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "ο": "o",  # TeX has no omicron
    "−": "-",
    "⁻": "{}^-",
    "°": r"{}^\circ",
}
_TEXT = {
    **{character: f"\\ensuremath{{{math}}}" for character, math in _MATH.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    **{character: character for character in "ßæÆœŒøØłŁı–—‘’“”…"},
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # a row's `\\` would take them as its option
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_COMBINING_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_COMBINING_MARKS, "`'^~=u.\"rHvdc", strict=True))

# In points of Computer Modern at 10 pt, rounded up.
_WIDTHS = {
    "il.,:;!|'[]": 2.8,
    " jftrsI()-": 4.0,
    "0123456789acegoz/*$_": 5.0,
    "bdhknpquvxy": 5.6,
    "m%#": 8.4,
    "MWÆŒ—∞→←": 10.3,
    "…": 13.4,
}
_DEFAULT_WIDTH = 8.0
_CODE_POINT_WIDTH = 60.0  # of a character that is printed as [U+XXXX]


def escape_latex(text: str) -> str:
    """Return text as LaTeX source.

    A character that pdflatex cannot typeset appears as its code point there, and as itself in XeLaTeX and LuaLaTeX.
    """
    return "".join(
        _escape_character(character) or rf"\ifdefined\Umathcode {character}\else {{[}}U+{ord(character):X}{{]}}\fi{{}}"
        for character in unicodedata.normalize("NFC", text)
    )


def text_width(text: str) -> float:
    """Estimate the typeset width of text, in points of Computer Modern at 10 pt."""
    return sum(map(_character_width, unicodedata.normalize("NFC", text)))


@cache
def _escape_character(character: str) -> str | None:
    """Return the LaTeX source for one character, or None if pdflatex cannot typeset it."""
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if len(parts) != 2 or parts[1] not in _ACCENTS:
        return None
    letter = _escape_character(parts[0])
    return f"\\{_ACCENTS[parts[1]]}{{{letter}}}" if letter else None


@cache
def _character_width(character: str) -> float:
    """Estimate the typeset width of one character, in points."""
    if _escape_character(character) is None:
        return _CODE_POINT_WIDTH
    letter = unicodedata.normalize("NFD", character)[0]
    return next((points for group, points in _WIDTHS.items() if letter in group), _DEFAULT_WIDTH)
