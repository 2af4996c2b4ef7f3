import os

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would spin beside the other tests' processes
pytest.register_assert_rewrite("commands", "whole")

_PATIENT = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failed whole trial takes minutes, so only the long profile does it.
settings.register_profile(
    "quick", max_examples=100, derandomize=True, phases=[Phase.explicit, Phase.generate], **_PATIENT
)
settings.register_profile("long", max_examples=2000, derandomize=False, **_PATIENT)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that no core waits for it at the end."""
    items.sort(key=lambda item: item.name != "test_a_whole_trial")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The working folder of a test."""
    monkeypatch.chdir(tmp_path)
