"""The commented config that `esnrun init` writes."""

import os
import re
from pathlib import Path

import yaml

from esnrun import shipped
from esnrun.config.guess import TaskGuess
from esnrun.data.read_options import ReadOptions
from esnrun.data.series import Series
from esnrun.errors import InputError
from esnrun.tasks import TASKS
from esnrun.text import escape_control_characters

SCHEMA_FILE = "esnrun.schema.json"
_MIN_ROWS = 12
_MIN_UNITS = 10
_MAX_UNITS = 200
_STEPS_PER_UNIT = 4
_MAX_COLUMNS_SHOWN = 30
_TEMPLATE = """\
# yaml-language-server: $schema={schema}
trials: 10  # reservoirs drawn for each model; tables show their mean and spread
seed: 0

data:
{data}

task:
{task}

reservoir:
  units: {units}
  spectral_radius: 0.9  # higher gives a longer memory
  input_scaling: 0.5  # higher is more nonlinear
  leak_rate: 1.0  # lower suits a slow series

trainer:
  method: ridge
  ridge: auto  # chosen on the last training rows

# To tune on validation rows, uncomment this. Each of these values is the best on one of the standard problems.
# search:
#   candidates: 32
#   space:
#     reservoir.{scaling_key}: [0.01, 0.1, 0.3, 1]
#     reservoir.bias_scaling: [0.1, 0.3, 1]
#     reservoir.spectral_radius: [0.3, 0.6, 0.9, 1]
#     reservoir.leak_rate: [0.5, 1]

# To compare, uncomment these. Each model overrides the blocks above; `esnrun list` shows the choices.
# models:
#   ESN: {{}}
#   Ring: {{reservoir: {{topology: cycle}}}}
#   {comparison}
# sweep:
#   reservoir.leak_rate: [0.3, 1.0]
"""
_LAST_VALUE_MODEL = "Last value: {trainer: {method: last_value}}"
_NOISY_MODEL = "Noisy: {reservoir: {noise: 1.0e-4}}"
_LINEAR_MODEL = "No reservoir: {readout: {features: [constant, inputs]}}"


def example_config() -> str:
    """Return the text of a starter config that predicts the shipped laser series."""
    data = ["source: laser  # ships with esnrun; `esnrun init --data FILE` starts from a file of yours"]
    task = _task_lines("predict", has_trend=False, has_several_sequences=False)
    return _fill_template("predict", data, task, _MAX_UNITS)


def plugin_example(kind: str, plugin_file: str, schema_file: str) -> tuple[str, str]:
    """Return the source of an example plug-in of this kind, and a config that loads it from `plugin_file`."""
    folder = shipped.plugin_examples()
    source = (folder / f"{kind}.py").read_text("utf-8")
    blocks = (folder / f"{kind}.yaml").read_text("utf-8")
    plugins = f"plugins: [{_inline_yaml(plugin_file)}]  # run as code, so name only files that you trust"
    return source, f"# yaml-language-server: $schema={schema_file}\n{plugins}\n{blocks}"


def config_for_file(file: Path, folder: Path, guess: TaskGuess, options: ReadOptions) -> str:
    """Return the text of a starter config for a data file. `folder` is where the config will be written.

    `guess` holds the file's data and the task proposed for it, and `options` the reader's settings that the user gave.
    """
    series = guess.reading.series
    _check_length(file, series, guess.kind)
    data = _data_lines(_path_in_config(file, folder), guess, options)
    task = _task_lines(guess.kind, guess.has_trend, len(series.starts) > 1)
    if series.test_starts is not None:  # the file has its own split
        task = [line for line in task if not line.startswith(("train:", "holdout:"))]
    return _fill_template(guess.kind, data, task, _starting_units(series))


def with_fixed_ridge(text: str) -> str:
    """Return a starter config with a number in place of `ridge: auto`, for data too short to have validation rows."""
    return re.sub(r"ridge: auto .*", "ridge: 1.0e-4  # `auto` would need more usable rows", text)


def _check_length(file: Path, series: Series, kind: str) -> None:
    """Raise an `InputError` if the series read from `file` has too few rows to train and test on."""
    if TASKS[kind].traits.per_sequence:
        rows = len(series.starts)
        unit = "sequences"
    else:
        rows = len(series) - len(series.starts)
        unit = "values after the first of a sequence"
    if rows < _MIN_ROWS:
        raise InputError(f"{file} is too short to train and test on: it needs {_MIN_ROWS} {unit}, and has {rows}.")


def _path_in_config(file: Path, folder: Path) -> Path:
    """Return a data file's path as a config in `folder` should give it.

    The path is relative, unless the file is on another drive, or was given as an absolute path outside the folder.
    """
    path = file.resolve()
    folder = folder.resolve()
    if path.anchor != folder.anchor:
        return path
    if file.is_absolute() and not path.is_relative_to(folder):
        return path
    return Path(os.path.relpath(path, folder))


def _starting_units(series: Series) -> int:
    """Return a reservoir size that suits the length of a series, as a multiple of ten."""
    units = (len(series) - len(series.starts)) // _STEPS_PER_UNIT
    return min(_MAX_UNITS, max(_MIN_UNITS, units - units % 10))


def _data_lines(path: Path, guess: TaskGuess, options: ReadOptions) -> list[str]:
    """Return the lines of the `data` block for a file, including the reader's options that the user gave."""
    series = guess.reading.series
    lines = [
        f"# {_as_comment(series.summary)}",
        "source: file",
        f"path: {_inline_yaml(path.as_posix())}  # a relative path starts from this config's folder",
        f"target: {_inline_yaml(series.targets)}",
        _inputs_line(guess),
    ]
    if series.known:
        lines.append(f"known: {_inline_yaml(series.known)}  # inputs whose future is known")
    lines.append(f"# The file's columns: {_as_comment(', '.join(guess.reading.names[:_MAX_COLUMNS_SHOWN]))}")
    for key, value in options.model_dump(exclude_defaults=True).items():
        lines.append(f"{key}: {_inline_yaml(value)}")
    return lines


def _inputs_line(guess: TaskGuess) -> str:
    """Return the `inputs` line, which is commented out unless some inputs leak the target and must be left out."""
    inputs = [name for name in guess.reading.series.inputs if name not in guess.leaking_inputs]
    if guess.leaking_inputs:
        left_out = _as_comment(", ".join(guess.leaking_inputs))
        return f"inputs: {_inline_yaml(inputs)}  # without {left_out}, which would give the target away"
    default = "the target" if TASKS[guess.kind].traits.numeric_series else "every other series"
    return f"# inputs: {_inline_yaml(inputs[:_MAX_COLUMNS_SHOWN])}  # what drives the network; by default {default}"


def _task_lines(kind: str, has_trend: bool, has_several_sequences: bool) -> list[str]:
    """Return the lines of the `task` block for a task kind."""
    task = TASKS[kind]
    others = ", ".join(name for name in TASKS if name != kind)
    lines = [f"kind: {kind}  # or {others}; `esnrun list tasks` explains them"]
    if task.traits.per_sequence:
        return [*lines, "train: 0.8  # the share of sequences to train on; the rest is the test"]
    if task.traits.numeric_series and "horizon" in task.model_fields:
        lines.append("horizon: 1  # steps ahead")
    lines.append("train: 0.8  # the share of rows to train on; the rest is the test")
    if has_several_sequences:
        lines.append("holdout: sequences  # test on whole sequences; or on the `ends` of all")
    if has_trend and "difference" in task.model_fields:
        lines.append("difference: true  # the series has a trend, so the network works on its changes")
    elif "difference" in task.model_fields:
        lines.append("# difference: true  # for a series with a trend")
    return [*lines, "# washout: 5  # first rows that only warm the reservoir up; by default a tenth, at most 100"]


def _fill_template(kind: str, data: list[str], task: list[str], units: int) -> str:
    """Return a whole starter config from the lines of its `data` and `task` blocks, with tips for the task `kind`."""
    traits = TASKS[kind].traits
    if traits.closed_loop:
        comparison = _NOISY_MODEL
    elif traits.numeric_series:
        comparison = _LAST_VALUE_MODEL
    else:
        comparison = _LINEAR_MODEL
    return _TEMPLATE.format(
        schema=SCHEMA_FILE,
        data="\n".join(f"  {line}" for line in data),
        task="\n".join(f"  {line}" for line in task),
        units=units,
        scaling_key="feedback_scaling" if traits.closed_loop else "input_scaling",
        comparison=comparison,
    )


def _as_comment(text: str) -> str:
    """Return text on one line and without control characters, so that it is safe in a YAML comment."""
    return " ".join(escape_control_characters(text).split())


def _inline_yaml(value: object) -> str:
    """Return a value as YAML on one line, quoted where needed. A tuple of one is written as its only item."""
    if isinstance(value, tuple):
        value = value[0] if len(value) == 1 else list(value)
    as_list = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**9).strip()
    return as_list.removeprefix("[").removesuffix("]")
