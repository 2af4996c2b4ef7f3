"""Editors accept what the loader accepts, and mark typos."""

import jsonschema
import pytest
import yaml

from esnrun import shipped
from esnrun.config import resolved
from esnrun.config.catalog import Catalog
from esnrun.config.load import load_config
from esnrun.config.schema import json_schema


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := json_schema(Catalog()))
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", shipped.configs())
def test_every_shipped_config_is_accepted_as_written_and_as_resolved(validator, name):
    for text in (shipped.configs()[name].read_text("utf-8"), resolved.config_yaml(load_config(name))):
        assert [error.message for error in validator.iter_errors(yaml.safe_load(text))] == []


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("reservoir: {spectral_radius: 0.5}", "reservoir: {spectral_raduis: 0.5}"),
        ("reservoir: {units: 1e3}", "reservoir: {units: many}"),
        ("reservoir: {leak_rate: [0.5, 1]}", "reservoir: {leak_rate: 1.5}"),
        ("reservoir: {topology: cycle}", "reservoir: {topology: circle}"),
        ("trainer: {ridge: 1e-8}", "trainer: {ridge: best}"),
        ("task: {train: 0.5}", "task: {train: half}"),
        ("trials: 3", "trails: 3"),
        ("metrics: [esr]", "metrics: [ers]"),
        ("models: {A: {trainer: {ridge: null}}, B: }", "models: {A: {trainer: {rigde: 1}}}"),
        ("sweep: {reservoir.units: [1]}", "sweep: {reservoir.unit: [1]}"),
        ("sweep: {'task.lags, task.horizon': [[1, 2]]}", "sweep: {'task.lags, task.horizon': [1, 2]}"),
        ("search: {space: {task.lags: {low: 1, high: 2}}}", "search: {space: {task.lags: {min: 1, max: 2}}}"),
        ("search: {space: {task.lags: [1]}}", "search: {space: {task.lag: [1]}}"),
    ],
)
def test_a_typo_is_refused(validator, good, bad):
    assert validator.is_valid(yaml.safe_load(good))
    assert not validator.is_valid(yaml.safe_load(bad))
