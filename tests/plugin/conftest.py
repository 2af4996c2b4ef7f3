import sys

import pytest

from esnrun.plugin import discovery


@pytest.fixture(autouse=True)
def as_a_new_program(empty_folder, monkeypatch):
    """What one test decorates must not reach the next."""
    monkeypatch.setattr(discovery, "_PROGRAM", {})
    monkeypatch.setattr(sys, "path", list(sys.path))
