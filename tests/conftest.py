import os
from pathlib import Path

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


# The files of `make test-fast`: at least one for each package, and none that starts many processes.
FAST_FILES = (
    "test_architecture.py",
    "test_kept_numbers.py",
    "test_public_names.py",
    "cli/test_check.py",
    "cli/test_help.py",
    "cli/test_own_data.py",
    "cli/test_report.py",
    "config/test_*.py",
    "data/test_calendars.py",
    "data/test_formats.py",
    "data/test_generators.py",
    "data/test_reader.py",
    "forecasting/test_changes_and_coupling.py",
    "forecasting/test_parts.py",
    "kernels/test_kernels.py",
    "network/test_topologies.py",
    "optimizers/test_objective.py",
    "plugin/test_annotations.py",
    "plugin/test_changes.py",
    "python/test_in_memory.py",
    "python/test_package.py",
    "report/test_claims.py",
    "report/test_finding.py",
    "report/test_ranks.py",
    "report/test_statistics.py",
    "runner/test_local_pool.py",
    "runner/test_repeats_reference.py",
    "saved/test_weights.py",
    "store/test_store.py",
    "tasks/test_*.py",
    "trainers/test_contract.py",
    "trainers/test_gradient.py",
    "trainers/test_online.py",
    "trainers/test_regression.py",
    "trainers/test_swarms.py",
)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the marks
def pytest_collection_modifyitems(items):
    """Mark the fast tier, and put the longest test first, so that no core waits for it at the end."""
    tests = Path(__file__).parent
    fast_paths = set()
    for pattern in FAST_FILES:
        paths = list(tests.glob(pattern))
        assert paths, f"FAST_FILES names {pattern}, which does not exist"
        fast_paths.update(paths)
    for item in items:
        if item.path in fast_paths:
            item.add_marker(pytest.mark.fast)
    items.sort(key=lambda item: item.name != "test_a_whole_trial")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The working folder of a test."""
    monkeypatch.chdir(tmp_path)
