"""Saved networks, copied from the store to files that people can find."""

from esnrun.report.results import cell_value
from esnrun.store.record import StoredRun
from esnrun.text import file_names


def write_networks(record: StoredRun) -> None:
    indices = record.manifest.configurations
    places = [
        ",".join(f"{key}={cell_value(value)}" for key, value in configuration.values.items())
        for configuration in indices
    ]
    models, folders = file_names(configuration.model for configuration in indices), file_names(places)
    for configuration, place in zip(indices, places, strict=True):
        folder = f"networks/{models[configuration.model]}" + (f"/{folders[place]}" if place else "")
        for trial in record.manifest.trials:
            members = record.networks(configuration, trial)
            for member, content in enumerate(members):
                stem = f"{trial}/{member}" if len(members) > 1 else trial
                record.folder.write(f"{folder}/{stem}.npz", content)
