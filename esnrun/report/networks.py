"""Saved networks, copied from the store to files that people can find."""

from esnrun.report.results import cell
from esnrun.store.record import StoredRun
from esnrun.text import file_names


def write_networks(record: StoredRun) -> None:
    points = record.manifest.configurations
    places = [",".join(f"{key}={cell(value)}" for key, value in point.values.items()) for point in points]
    models, folders = file_names(point.model for point in points), file_names(places)
    for point, place in zip(points, places, strict=True):
        folder = f"networks/{models[point.model]}" + (f"/{folders[place]}" if place else "")
        for trial in record.manifest.trials:
            members = record.networks(point, trial)
            for member, content in enumerate(members):
                stem = f"{trial}/{member}" if len(members) > 1 else trial
                record.folder.write(f"{folder}/{stem}.npz", content)
