"""Loading each data source of a config once, for the checks that come before any trial."""

from pathlib import Path

from esnrun.config.config import Config
from esnrun.data.file import File
from esnrun.data.series import Series, TargetKind
from esnrun.data.source import Generated, Recorded
from esnrun.experiment import Experiment
from esnrun.runner.trial import trial_streams


class SeriesLoader:
    """Loads the series of a config's experiments, and keeps them. What the reader warns of is added to `warnings`."""

    def __init__(self, config: Config, warnings: list[str]) -> None:
        self.recorded: dict[str, Series] = {}  # by digest
        self.names: dict[str, str] = {}  # a distinct name for each recorded series, by digest
        self._config = config
        self._warnings = warnings
        self._loaded: dict[tuple[str, TargetKind], Series] = {}

    def load(self, experiment: Experiment) -> Series:
        """Return the experiment's data, read once, or for generated data a short sample that shows its columns."""
        source = experiment.data
        target_kind = experiment.task.target_kind
        cache_key = (source.fingerprint(), target_kind)
        if cache_key not in self._loaded:
            if isinstance(source, Generated):
                length = min(experiment.task.series_length(source.default_length), source.sample_length)
                series = source.load(length, trial_streams(self._config.header.seed, 0)("data"))
            else:
                assert isinstance(source, Recorded)
                series = self._read(source, target_kind)
            self._loaded[cache_key] = series
        return self._loaded[cache_key]

    def _read(self, source: Recorded, target_kind: TargetKind) -> Series:
        """Read a series that is not generated, and keep it under its hash, with a name for run.json.

        `target_kind` says whether the targets are numbers or classes, and for each step or each sequence.
        """
        if isinstance(source, File):
            source = source.with_data(self._config.data)
        series = source.load(target_kind)
        self.recorded[series.digest] = series
        self._warnings += series.notes

        paths = getattr(source, "path", [source.source]) or ["data"]
        name = ", ".join(Path(path).name for path in paths)
        if name in self.names.values():
            name = f"{name} ({len(self.recorded)})"
        self.names.setdefault(series.digest, name)
        return series
