"""The commented config that `esnrun init` writes."""

import os
import re
from pathlib import Path

import yaml

from esnrun import shipped
from esnrun.config.guess import Guess
from esnrun.data.read_options import ReadOptions
from esnrun.errors import InputError
from esnrun.tasks import TASKS
from esnrun.text import printable

SCHEMA = "esnrun.schema.json"
_LEAST_ROWS = 12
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
#     reservoir.{drive}: [0.01, 0.1, 0.3, 1]
#     reservoir.bias_scaling: [0.1, 0.3, 1]
#     reservoir.spectral_radius: [0.3, 0.6, 0.9, 1]
#     reservoir.leak_rate: [0.5, 1]

# To compare, uncomment these. Each model overrides the blocks above; `esnrun list` shows the choices.
# models:
#   ESN: {{}}
#   Ring: {{reservoir: {{topology: cycle}}}}
#   {rival}
# sweep:
#   reservoir.leak_rate: [0.3, 1.0]
"""
_LAST_VALUE = "Last value: {trainer: {method: last_value}}"
_NOISY = "Noisy: {reservoir: {noise: 1.0e-4}}"
_LINEAR = "No reservoir: {readout: {features: [constant, inputs]}}"


def example() -> str:
    data = ["source: laser  # ships with esnrun; `esnrun init --data FILE` starts from a file of yours"]
    return _text("predict", data, _task("predict", False, False), 200)


def plugin_example(kind: str, file: str, schema: str) -> tuple[str, str]:
    """A plug-in's source, and a config that finds it under the name `file`."""
    source, blocks = ((shipped.folder("examples") / f"{kind}.{end}").read_text("utf-8") for end in ("py", "yaml"))
    plugins = f"plugins: [{_yaml(file)}]  # run as code, so name only files that you trust"
    return source, f"# yaml-language-server: $schema={schema}\n{plugins}\n{blocks}"


def for_file(file: Path, folder: Path, guess: Guess, hints: ReadOptions) -> str:
    """`folder` is where the config will lie."""
    series, whole = guess.reading.series, TASKS[guess.kind].traits.per_sequence
    rows = len(series.starts) if whole else len(series) - len(series.starts)
    if rows < _LEAST_ROWS:
        unit = "sequences" if whole else "values after the first of a sequence"
        raise InputError(f"{file} is too short to train and test on: it needs {_LEAST_ROWS} {unit}, and has {rows}.")
    path = file.resolve()
    if path.anchor == folder.resolve().anchor and not (
        file.is_absolute() and not path.is_relative_to(folder.resolve())
    ):
        path = Path(os.path.relpath(path, folder.resolve()))
    data = [
        f"# {_comment(series.summary)}",
        "source: file",
        f"path: {_yaml(path.as_posix())}  # a relative path starts from this config's folder",
        f"target: {_yaml(series.targets)}",
        _inputs(guess),
        *([f"known: {_yaml(series.known)}  # inputs whose future is known"] if series.known else []),
        f"# The file's columns: {_comment(', '.join(guess.reading.names[:30]))}",
        *(f"{key}: {_yaml(value)}" for key, value in hints.model_dump(exclude_defaults=True).items()),
    ]
    task = _task(guess.kind, guess.trend, len(series.starts) > 1)
    if series.test_starts is not None:  # the file has its own split
        task = [line for line in task if not line.startswith(("train:", "holdout:"))]
    return _text(guess.kind, data, task, min(200, max(10, (len(series) - len(series.starts)) // 40 * 10)))


def _inputs(guess: Guess) -> str:
    inputs = [name for name in guess.reading.series.inputs if name not in guess.leaks]
    if guess.leaks:
        return (
            f"inputs: {_yaml(inputs)}  # without {_comment(', '.join(guess.leaks))}, which would give the target away"
        )
    usual = "the target" if TASKS[guess.kind].traits.numeric_series else "every other series"
    return f"# inputs: {_yaml(inputs[:30])}  # what drives the network; by default {usual}"


def without_choices(text: str) -> str:
    """The same config for data that has no rows to spare for validation."""
    return re.sub(r"ridge: auto .*", "ridge: 1.0e-4  # `auto` would need more usable rows", text)


def _task(kind: str, trend: bool, several: bool) -> list[str]:
    traits = TASKS[kind].traits
    others = ", ".join(name for name in TASKS if name != kind)
    lines = [f"kind: {kind}  # or {others}; `esnrun list tasks` explains them"]
    if traits.per_sequence:
        return [*lines, "train: 0.8  # the share of sequences to train on; the rest is the test"]
    if traits.numeric_series and "horizon" in TASKS[kind].model_fields:
        lines.append("horizon: 1  # steps ahead")
    lines.append("train: 0.8  # the share of rows to train on; the rest is the test")
    if several:
        lines.append("holdout: sequences  # test on whole sequences; or on the `ends` of all")
    if trend:
        lines.append("difference: true  # the series has a trend, so the network works on its changes")
    elif "difference" in TASKS[kind].model_fields:
        lines.append("# difference: true  # for a series with a trend")
    return [*lines, "# washout: 5  # first rows that only warm the reservoir up; by default a tenth, at most 100"]


def _text(kind: str, data: list[str], task: list[str], units: int) -> str:
    blocks = {name: "\n".join(f"  {line}" for line in lines) for name, lines in (("data", data), ("task", task))}
    traits = TASKS[kind].traits
    drive = "feedback_scaling" if traits.closed_loop else "input_scaling"
    if traits.closed_loop:
        rival = _NOISY
    elif traits.numeric_series:
        rival = _LAST_VALUE
    else:
        rival = _LINEAR
    return _TEMPLATE.format(schema=SCHEMA, units=units, drive=drive, rival=rival, **blocks)


def _comment(text: str) -> str:
    return " ".join(printable(text).split())


def _yaml(value: object) -> str:
    """On one line, quoted where YAML needs it. A tuple of one is written bare."""
    if isinstance(value, tuple):
        value = value[0] if len(value) == 1 else list(value)
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**9).strip()[1:-1]
