"""Listing the trials of a run that failed, each with a command that repeats it alone."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from esnrun.cli.messages import print_message

if TYPE_CHECKING:
    from esnrun.store.record import ConfigurationInfo, StoredRun

_MAX_FAILURES_SHOWN = 20


def print_failures(record: "StoredRun") -> bool:
    """Print a run's first few failed trials, each with a command that repeats it, and return whether any failed."""
    manifest = record.manifest
    config_name = record.folder.written_as("config.yaml")
    failures = 0
    for configuration in manifest.configurations:
        for trial in manifest.trials:
            result = record.result(configuration, trial)
            if result is None or result.status != "error":
                continue
            failures += 1
            if failures <= _MAX_FAILURES_SHOWN:
                command = repeat_command(record.folder.path, configuration, trial, manifest.seed, config_name)
                print_message(f"error: {_label(configuration)}, trial {trial}, seed {manifest.seed}: {result.error}")
                print_message(f"  repeat it alone: {command}")
    if failures > _MAX_FAILURES_SHOWN:
        print_message(f"error: {failures - _MAX_FAILURES_SHOWN:,} more trials failed; trials.csv marks them.")
    return failures > 0


def _label(configuration: "ConfigurationInfo") -> str:
    """Return a configuration's model name, followed by any benchmark problem and swept values."""
    return " ".join([configuration.model, *(f"{key}={value}" for key, value in configuration.values.items())])


def repeat_command(
    folder: Path, configuration: "ConfigurationInfo", trial: int, seed: int, config_name: str = "config.yaml"
) -> str:
    """Return the shell command that repeats one trial of the run in `folder`, and writes to a subfolder of it."""
    words = ["esnrun", "run", str(folder / config_name)]
    words += [f"--model={configuration.model}", f"--trial={trial}", f"--seed={seed}"]
    for key, shown in configuration.values.items():
        if "." in key:  # a dotted key, and not the problem's name
            value = configuration.settings.get(key, shown)  # a swept file is shown without its folder
            words += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
    return shlex.join([*words, "--out", str(folder / "alone")])
