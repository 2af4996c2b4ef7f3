"""Export of a run's saved networks from its store to the `networks` folder."""

from esnrun.report.results import cell_value
from esnrun.store.record import ConfigurationInfo, StoredRun
from esnrun.text import safe_file_names


def write_networks(record: StoredRun) -> None:
    """Write each saved network to networks/MODEL/[SWEPT VALUES/]TRIAL.npz, or to TRIAL/MEMBER.npz for an ensemble.

    The networks are copied from the run's stored trials into the run's folder.
    """
    configurations = record.manifest.configurations
    model_folders = safe_file_names(configuration.model for configuration in configurations)
    sweep_folders = safe_file_names(map(_sweep_label, configurations))
    for configuration in configurations:
        folder = f"networks/{model_folders[configuration.model]}"
        if configuration.values:
            folder += f"/{sweep_folders[_sweep_label(configuration)]}"
        for trial in record.manifest.trials:
            members = record.networks(configuration, trial)
            for member, content in enumerate(members):
                stem = f"{trial}/{member}" if len(members) > 1 else trial
                record.folder.write(f"{folder}/{stem}.npz", content)


def _sweep_label(configuration: ConfigurationInfo) -> str:
    """Return a configuration's swept values as "key=value,key=value", to name its folder."""
    return ",".join(f"{key}={cell_value(value)}" for key, value in configuration.values.items())
