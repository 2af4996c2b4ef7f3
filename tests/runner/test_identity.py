"""A trial's cache key follows the code that trials run, and nothing else."""

import ast
from pathlib import Path

import pytest
from commands import write

import esnrun
from esnrun.runner.identity import trial_code_hash
from esnrun.source_hash import essential_code

MODULE = '''"""A module."""

TEXT = """a

b"""
COLOUR = "#fff"  # white


def shout(word):
    """Print a word."""
    print(
        """first"""
        """second"""
    )
'''


def tree_without_docstrings(source):
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(getattr(node, "body", None), list):
            node.body = [line for line in node.body if not is_text(line) and not isinstance(line, ast.Pass)]
    return ast.dump(tree)


def is_text(statement):
    return isinstance(statement, ast.Expr) and isinstance(getattr(statement.value, "value", None), str)


def with_empty_bodies_filled(code):
    """A body that held only a docstring needs a statement before it can be parsed again."""
    lines = [*code.decode().split("\n"), ""]
    for index, line in enumerate(lines[:-1]):
        indent = len(line) - len(line.lstrip())
        is_heading = line.endswith(":") and line.lstrip().startswith(("def ", "class ", ")"))
        if is_heading and not lines[index + 1].startswith(" " * (indent + 1)):
            lines[index] += " pass"
    return "\n".join(lines)


def test_nothing_but_comments_and_docstrings_is_removed_from_any_file_of_the_package():
    for path in Path(esnrun.__file__).parent.rglob("*.py"):
        source = path.read_bytes()
        stripped = with_empty_bodies_filled(essential_code(source))
        assert tree_without_docstrings(stripped) == tree_without_docstrings(source), path


@pytest.mark.parametrize(
    "old, new, counts",
    [
        ("A module.", 'A "module".\n\nMore.', False),
        ('    """Print a word."""\n', "    # It isn't long.\n\n", False),
        ("  # white", "", False),
        ("#fff", "#eee", True),
        ("a\n\nb", "a\nb", True),
        ("first", "other", True),
        ("second", "other", True),
        ("print(", "repr(", True),
    ],
)
def test_only_edits_to_code_change_the_hash(tmp_path, old, new, counts):
    write(MODULE, tmp_path / "tasks/module.py")
    before = trial_code_hash(tmp_path)
    write(MODULE.replace(old, new), tmp_path / "tasks/module.py")
    assert (trial_code_hash(tmp_path) != before) == counts


def test_reports_forecasting_and_the_command_line_are_left_out_and_any_other_package_counts(tmp_path):
    before = trial_code_hash(tmp_path)
    write(MODULE, tmp_path / "report/plots/module.py")
    write(MODULE, tmp_path / "cli/module.py")
    write(MODULE, tmp_path / "forecasting/module.py")
    assert trial_code_hash(tmp_path) == before
    write(MODULE, tmp_path / "new/report/module.py")
    assert trial_code_hash(tmp_path) != before
