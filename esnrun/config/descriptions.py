"""The description of each config key, which is the docstring below its field.

Pydantic can read these too, but only while it creates each class, which would slow the start of every command.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise


def field_descriptions(model: type) -> dict[str, str]:
    """Return the docstring of each field of a settings class, by field name.

    A field that is declared again without a docstring keeps the one from its base class.
    """
    descriptions: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("esnrun."):
            descriptions |= _field_docstrings(base.__module__).get(base.__name__, {})
    return descriptions


@cache
def _field_docstrings(module: str) -> dict[str, dict[str, str]]:
    """Parse the source of an imported module, and return its field docstrings by class name and field name."""
    docstrings: dict[str, dict[str, str]] = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if not isinstance(node, ast.ClassDef):
            continue
        for statements in pairwise(node.body):
            match statements:
                case ast.AnnAssign(target=ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                    docstrings.setdefault(node.name, {})[field] = inspect.cleandoc(text)
    return docstrings
