"""The package looks like any other to `dir`, editors and type checkers, and is still quick to import."""

import subprocess
import sys
import typing
from pathlib import Path

import pytest

import esnrun


def test_dir_lists_the_public_names_and_no_others():
    public = [name for name in dir(esnrun) if not name.startswith("_")]
    assert public == ["InputError", "Report", "SavedNetwork", "load", "plugin", "run"]
    assert all(hasattr(esnrun, name) for name in public)


def test_type_hints_resolve_to_the_exported_types():
    assert typing.get_type_hints(esnrun.run)["return"] is esnrun.Report
    assert typing.get_type_hints(esnrun.load)["return"] is esnrun.SavedNetwork


def test_bad_input_raises_the_exported_error():
    with pytest.raises(esnrun.InputError, match="jobs is 0"):
        esnrun.run("laser", jobs=0)


def test_help_imports_no_numerical_library():
    program = "import sys, esnrun.cli; dir(esnrun); assert not {'numpy', 'pydantic', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


TYPED_PROGRAM = """
from typing import assert_type

import esnrun
from esnrun import InputError, Report, SavedNetwork, load, plugin, run

assert_type(run("laser"), Report)
assert_type(load("0.npz"), SavedNetwork)
assert_type(esnrun.load("0.npz").weights[0].features, tuple[str, ...])
error: ValueError = InputError()
esnrun.lod  # type: ignore[attr-defined]
"""
TYPED_PLUGIN = """
@plugin.{decorator}
def function_{index}(size: int) -> float:
    return 1.0

assert_type(function_{index}(size=1), float)
function_{index}("text")  # type: ignore[arg-type]
"""


def test_a_type_checker_sees_the_exported_names_and_the_types_of_decorated_functions(tmp_path):
    """mypy reads only the modules that define the public names, since all of esnrun and NumPy would take a minute."""
    decorators = [*esnrun.plugin.__all__, "metric(better='higher')"]
    plugins = [TYPED_PLUGIN.format(decorator=decorator, index=index) for index, decorator in enumerate(decorators)]
    (tmp_path / "program.py").write_text(TYPED_PROGRAM + "".join(plugins))
    modules = ["", ".api", ".errors", ".plugin", ".report", ".report.files", ".saved.network", ".saved.weights"]
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {Path(esnrun.__file__).parents[1]}\nno_site_packages = True\nfollow_imports = skip\n"
        "warn_unused_ignores = True\nimplicit_reexport = False\n"
        f"[mypy-{','.join('esnrun' + module for module in modules)}]\nfollow_imports = silent\n"
    )
    done = subprocess.run([sys.executable, "-m", "mypy", "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
