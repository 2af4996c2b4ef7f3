"""`search.add`, and the note on a model whose own space drops the inherited one."""

import pytest

from esnrun.config import resolved
from esnrun.config.load import load_config
from esnrun.errors import InputError

RADIUS = {"reservoir.spectral_radius": [0.5, 0.9]}
LEAK = {"reservoir.leak_rate": [0.5, 1]}
RIDGE = {"trainer.ridge": [1e-8, 1e-4]}


def loaded(inherited, **model):
    return load_config({"data": {"source": "narma"}, "search": inherited, "models": {"Mine": model}})


def space(config):
    return {key: list(map(float, values)) for key, values in config.configurations[0].search.space.items()}


@pytest.mark.parametrize(
    ("inherited", "own", "expected"),
    [
        ({"space": RADIUS}, {"add": LEAK}, RADIUS | LEAK),
        ({"space": RADIUS, "add": RIDGE}, {"add": LEAK}, RADIUS | RIDGE | LEAK),
        ({"space": RADIUS, "add": RIDGE}, {"space": RADIUS, "add": LEAK}, RADIUS | LEAK),
        ({"space": RADIUS}, {"add": {"reservoir.spectral_radius": [0.1]}}, {"reservoir.spectral_radius": [0.1]}),
        (None, {"add": LEAK}, LEAK),
    ],
)
def test_add_joins_the_inherited_space_and_space_replaces_it(inherited, own, expected):
    config = loaded(inherited, search=own)
    assert list(space(config).items()) == list(expected.items())
    assert not config.notes
    assert "add:" not in resolved.config_yaml(config)


def test_an_added_range_makes_a_grid_a_random_search():
    config = loaded({"space": RADIUS}, search={"add": {"reservoir.leak_rate": {"low": 0.1, "high": 1}}})
    assert config.configurations[0].search.sampler == "random"


def test_a_space_that_drops_every_inherited_key_gets_a_note():
    (note,) = loaded({"space": RADIUS | LEAK}, search={"space": RIDGE}).notes
    assert "reservoir.spectral_radius, reservoir.leak_rate will not be tuned" in note and "`add`" in note


def test_there_is_no_note_where_the_inherited_keys_do_not_apply():
    model = {"reservoir": {"topology": "none"}, "search": {"space": RIDGE}}
    assert not loaded({"space": RADIUS}, **model).notes
    assert not load_config("baselines").notes


def test_a_model_adds_to_the_search_of_the_config_that_it_extends():
    models = {"Mine": {"search": {"add": {"reservoir.links": [2, 20]}}}}
    config = load_config({"extends": "baselines", "problems": ["henon"], "models": models})
    spaces = {configuration.model: list(configuration.search.space) for configuration in config.configurations}
    assert spaces["Mine"] == [*spaces["ESN"], "reservoir.links"]


@pytest.mark.parametrize(
    ("add", "message"),
    [
        ({"reservoir.leek_rate": [1]}, "leak_rate"),
        ({"reservoir.leak_rate": []}, "search.add.reservoir.leak_rate"),
        ({"task.train": [100]}, "changes what is scored"),
        (["reservoir.leak_rate"], "search.add should hold"),
    ],
)
def test_added_keys_are_checked(add, message):
    with pytest.raises(InputError, match=message):
        loaded({"space": RADIUS}, search={"add": add})
