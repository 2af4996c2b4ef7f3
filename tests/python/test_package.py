"""The package looks like any other to `dir`, editors and type checkers, and is still quick to import."""

import subprocess
import sys
import typing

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
