"""A hash of esnrun's own source files that ignores comments, docstrings and blank lines.

Every process takes this hash, and `ast` is too slow for that. A test checks that what is removed here leaves the syntax
tree of every file in the package as it was, apart from its docstrings.
"""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_COMMENT_OR_STRING = re.compile(
    rb"""( \#[^\n]*
         | \"\"\" [^"\\]* (?: (?: \\. | "(?!"") ) [^"\\]* )* \"\"\"
         | ''' [^'\\]* (?: (?: \\. | '(?!'') ) [^'\\]* )* '''
         | " [^"\\]* (?: \\. [^"\\]* )* "
         | ' [^'\\]* (?: \\. [^'\\]* )* '
         )""",
    re.VERBOSE | re.DOTALL,
)


def source_hash(paths: Iterable[Path]) -> str:
    """Return the SHA-256 of the code in these Python files, taken in the order of their paths."""
    sha = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        sha.update(essential_code(path.read_bytes()) + b"\0")
    return sha.hexdigest()


def essential_code(source: bytes) -> bytes:
    """Return Python source without its comments, docstrings and blank lines."""
    pieces = _COMMENT_OR_STRING.split(b"\n" + source.replace(b"\r\n", b"\n") + b"\n")  # code, token, code, ...
    for index in range(1, len(pieces), 2):
        token = pieces[index]
        if token.startswith(b"#") or (token.startswith(b'"""') and _is_statement(pieces, index)):
            pieces[index] = b""
        else:  # hide a string's line breaks, so that its blank lines stay
            pieces[index] = token.replace(b"\n", b"\0")
    lines = map(bytes.rstrip, b"".join(pieces).split(b"\n"))
    return b"\n".join(filter(None, lines)).replace(b"\0", b"\n")


def _is_statement(pieces: list[bytes], index: int) -> bool:
    """Return whether the string `pieces[index]` of split source code is a statement of its own, like a docstring.

    `pieces` alternates between code and the strings or comments that interrupt it.
    """
    if not pieces[index - 1].rstrip(b" ").endswith(b"\n") or not pieces[index + 1].startswith(b"\n"):
        return False
    code_before = b"".join(pieces[:index:2])
    opening_brackets = sum(map(code_before.count, b"([{"))
    closing_brackets = sum(map(code_before.count, b")]}"))
    return opening_brackets == closing_brackets
