"""What each key means: the docstring below its field.

Pydantic can read these too, but only as it makes each class, which slows the start of every command.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise


def meanings(model: type) -> dict[str, str]:
    """By key. One that a class repeats without a docstring keeps that of its base."""
    found: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("esnrun."):
            found |= _docstrings(base.__module__).get(base.__name__, {})
    return found


@cache
def _docstrings(module: str) -> dict[str, dict[str, str]]:
    """By class and field."""
    found: dict[str, dict[str, str]] = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(node, ast.ClassDef):
            for pair in pairwise(node.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        found.setdefault(node.name, {})[key] = inspect.cleandoc(text)
    return found
