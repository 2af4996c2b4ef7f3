"""Text as pdflatex can set it with no package, and how wide it is there."""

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
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvdc", strict=True))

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
_USUAL_WIDTH, _CODE_WIDTH = 8.0, 60.0


def escape_latex(text: str) -> str:
    """A character that pdflatex cannot set shows as its code there, and as itself in XeLaTeX and LuaLaTeX."""
    return "".join(
        _escape(character) or rf"\ifdefined\Umathcode {character}\else {{[}}U+{ord(character):X}{{]}}\fi{{}}"
        for character in unicodedata.normalize("NFC", text)
    )


def text_width(text: str) -> float:
    return sum(map(_width, unicodedata.normalize("NFC", text)))


@cache
def _escape(character: str) -> str | None:
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if len(parts) == 2 and parts[1] in _ACCENTS and (letter := _escape(parts[0])):
        return f"\\{_ACCENTS[parts[1]]}{{{letter}}}"
    return None


@cache
def _width(character: str) -> float:
    if _escape(character) is None:
        return _CODE_WIDTH
    letter = unicodedata.normalize("NFD", character)[0]
    return next((indices for group, indices in _WIDTHS.items() if letter in group), _USUAL_WIDTH)
