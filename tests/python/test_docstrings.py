"""Every public name has a complete NumPy-style docstring, and every example in one runs."""

import dataclasses
import doctest
import inspect
import re

import pytest

import esnrun
import esnrun.sklearn
from esnrun.plugin import discovery
from esnrun.saved.stream import Stream
from esnrun.saved.weights import Layer, Weights

ESTIMATORS = [getattr(esnrun.sklearn, name) for name in esnrun.sklearn.__all__]
PUBLIC = [
    *(getattr(esnrun, name) for name in esnrun.__all__ if name != "plugin"),
    *(getattr(esnrun.plugin, name) for name in esnrun.plugin.__all__),
    *ESTIMATORS,
    Stream,
    Weights,
    Layer,
]


def public_members(value):
    """Return the public methods and property getters that a class defines itself."""
    if not inspect.isclass(value):
        return []
    members = [getattr(member, "fget", member) for name, member in vars(value).items() if not name.startswith("_")]
    return list(filter(inspect.isfunction, members))


def sections(value):
    """Return the text of each section of a docstring, by its heading."""
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(value.__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_names(section):
    """Return the names in a section that have both a type and a description."""
    entries = re.findall(r"^(\w[\w, ]*) : .+\n +\S", section, flags=re.MULTILINE)
    return [name for entry in entries for name in entry.split(", ")]


def qualified_name(value):
    return value.__qualname__


MEMBERS = [member for value in PUBLIC for member in public_members(value)]


@pytest.mark.parametrize("value", PUBLIC + MEMBERS, ids=qualified_name)
def test_a_docstring_has_its_sections_and_describes_every_parameter(value):
    text = sections(value)
    assert ">>>" in text["Examples"]
    if inspect.isfunction(value):
        assert text["Returns"].strip()
    if inspect.isfunction(value) or value in ESTIMATORS:  # users construct no other class
        parameters = [name for name in inspect.signature(value).parameters if name != "self"]
        assert described_names(text.get("Parameters", "")) == parameters
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
        assert described_names(text["Attributes"]) == fields


def run_examples(value, variables):
    """Run the examples of one docstring with these variables defined, and return the variables afterwards."""
    examples = doctest.DocTestParser().get_doctest(value.__doc__, variables, value.__qualname__, None, None)
    messages = []
    result = doctest.DocTestRunner(verbose=False).run(examples, out=messages.append, clear_globs=False)
    assert not result.failed, "".join(messages)
    assert result.attempted
    return examples.globs


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("value", PUBLIC, ids=qualified_name)
def test_the_examples_run(value, monkeypatch):
    """The example of a method or property continues that of its class."""
    monkeypatch.setattr(discovery, "_PROGRAM", {})
    variables = run_examples(value, {"__name__": "__main__"})
    for member in public_members(value):
        run_examples(member, variables)
