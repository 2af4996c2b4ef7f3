"""Later wins: base blocks, the model, the sweep, the command line."""

from pathlib import Path

import pytest
from commands import write

from esnrun.config import document
from esnrun.config.load import load_config
from esnrun.errors import InputError

pytestmark = pytest.mark.usefixtures("empty_folder")


def config(text, *changes):
    """Load a config on the laser data with this text, and with `KEY=VALUE` changes as `--set` would make them."""
    pairs = (change.split("=", 1) for change in changes)
    return load_config(
        write("data: {source: laser}\n" + text), {key: document.parse(value, "--set") for key, value in pairs}
    )


def values(key, text, *changes):
    """Return the value of a dotted key in each configuration, or None where it does not apply."""
    return [configuration.settings.get(key) for configuration in config(text, *changes).configurations]


def test_data_alone_is_one_model_named_after_the_file():
    (configuration,) = config("").configurations
    assert (
        configuration.model,
        configuration.value("reservoir.spectral_radius"),
        configuration.value("trainer.ridge"),
    ) == ("c", 0.9, "auto")


@pytest.mark.parametrize("spelling", ["1e-8", "1.0e-8", "1E-08", "0.00000001", "'1e-8'"])
def test_a_number_is_the_same_however_it_is_spelt(spelling):
    assert values("trainer.ridge", f"trainer: {{ridge: {spelling}}}") == [1e-8]
    assert values("trainer.ridge", "", f"trainer.ridge={spelling}") == [1e-8]


@pytest.mark.parametrize("name", ["3e563", "no", "010", "1.50", "2020-01-01", "1:30"])
def test_a_name_stays_text(name):
    loaded = config(f"name: {name}\nmodels:\n  {name}: {{}}")
    assert loaded.header.name == loaded.configurations[0].model == name


def test_each_layer_beats_the_one_before():
    text = "reservoir: {units: 1, noise: 0.5}\nmodels: {A: {}, B: {reservoir: {units: 2}}}\n"
    assert values("reservoir.units", text) == [1, 2]
    assert values("reservoir.noise", text) == [0.5, 0.5]
    text += "sweep: {reservoir.units: [3, 4]}"
    assert values("reservoir.units", text) == [3, 4, 3, 4]
    assert values("reservoir.units", text, "reservoir.units=5") == [5, 5]


def test_null_unsets_a_key():
    text = "reservoir: {units: 7}\nmodels: {A: {}, B: {reservoir: {units: null}}}\n"
    assert values("reservoir.units", text) == [7, 200]
    assert values("reservoir.units", text, "reservoir.units=null") == [200, 200]


def test_a_merged_key_can_be_overridden():
    text = "models:\n  A: {reservoir: &a {units: 7, noise: 0.5}}\n  B: {reservoir: {<<: *a, units: 8}}"
    assert (values("reservoir.units", text), values("reservoir.noise", text)) == ([7, 8], [0.5, 0.5])


@pytest.mark.parametrize(
    ("block", "base", "model", "dropped"),
    [
        ("trainer", "ridge: 0.5", "method: pinv", "ridge"),
        ("reservoir", "density: 0.5", "topology: cycle", "density"),
        ("reservoir", "leak_rate: 0.5", "decay: 0.9", "leak_rate"),
        ("reservoir", "gain: 0.5", "leak_rate: 0.9", "gain"),
        ("reservoir", "spectral_radius: 0.5", "singular_value: 0.9", "spectral_radius"),
    ],
)
def test_another_choice_drops_what_no_longer_applies(block, base, model, dropped):
    text, key = f"{block}: {{{base}}}\n", f"{block}.{dropped}"
    assert values(key, text + f"models: {{A: {{}}, B: {{{block}: {{{model}}}}}}}") == [0.5, None]
    assert values(key, text, f"{block}.{model.replace(': ', '=')}") == [None]


def test_another_source_drops_the_keys_of_the_first():
    mso = {"data": {"source": "mso", "frequencies": [0.1]}, "models": {"A": {}, "B": {"data": {"source": "narma"}}}}
    assert [configuration.settings.get("data.frequencies") for configuration in load_config(mso).configurations] == [
        0.1,
        None,
    ]


def test_a_swept_or_set_key_reaches_the_models_that_use_it():
    text = "models: {A: {}, B: {trainer: {method: pinv}}}\n"
    configurations = config(text + "sweep: {trainer.ridge: [1, 2]}").configurations
    assert [configuration.label for configuration in configurations] == [
        "A trainer.ridge=1.0",
        "A trainer.ridge=2.0",
        "B",
    ]
    assert values("trainer.ridge", text, "trainer.ridge=3") == [3, None]
    with pytest.raises(InputError, match=r"trainer\.particles has no effect"):
        config(text, "trainer.particles=3")


def test_a_key_that_only_its_own_model_ignores_is_refused_in_a_dict_too():
    models = {"A": {"trainer": {"ridge": 1}}, "B": {"trainer": {"method": "pinv", "ridge": 1}}}
    with pytest.raises(InputError, match=r"trainer\.ridge has no effect with trainer\.method pinv"):
        load_config({"data": {"source": "laser"}, "models": models})


def test_a_flag_may_take_away_the_use_of_a_key():
    text = "trainer: {method: pinv}\nsweep: {trainer.method: [pinv, ridge], trainer.ridge: [1, 2]}"
    assert values("trainer.ridge", text) == [None, 1, 2]
    assert values("trainer.ridge", text, "trainer.method=pinv") == [None]
    assert values("reservoir.decay", "sweep: {reservoir.decay: [0.5, 0.6]}", "reservoir.leak_rate=0.3") == [None]


def test_sweeps_cross_their_entries_zip_joined_keys_and_skip_repeats():
    text = "sweep:\n  reservoir.units, task.horizon: [[10, 1], [20, 2]]\n  reservoir.noise: [0, 0.1, 1e-1]"
    actual = [tuple(configuration.values.values()) for configuration in config(text).configurations]
    assert actual == [(10, 1, 0), (10, 1, 0.1), (20, 2, 0), (20, 2, 0.1)]


def test_a_model_changes_or_turns_off_the_search():
    text = "search: {space: {trainer.ridge: [1, 2], reservoir.units: [5, 6]}, trials: 2}\n"
    text += "models: {A: {}, B: {search: {trials: 4}}, C: {search: null}, D: {trainer: {method: pinv}}}"
    actual = [
        configuration.search and (len(configuration.search.space), configuration.search.trials)
        for configuration in config(text).configurations
    ]
    assert actual == [(2, 2), (2, 4), None, (1, 2)]


def test_a_path_starts_from_the_config_or_for_a_flag_from_the_working_folder():
    name = write("data: {path: x.csv}", "deep/c.yaml")
    assert load_config(name).configurations[0].value("data.path") == str(Path.cwd() / "deep" / "x.csv")
    changed = load_config(name, {"data.path": document.parse("y.csv", "--set")})
    assert changed.configurations[0].value("data.path") == str(Path.cwd() / "y.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_config_saved_on_windows(encoding):
    Path("c.yaml").write_bytes("name: 温度\r\ndata:\r\n  source: laser\r\n".encode(encoding))
    assert load_config("c.yaml").header.name == "温度"
