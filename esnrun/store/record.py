"""The stored form of a run: `run.json` says what was planned, and the log holds what has finished.

Nothing here depends on today's settings classes, so a folder opens whichever version wrote it.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from esnrun.errors import InputError
from esnrun.store.folder import STORE, OutputFolder
from esnrun.store.log import LOG, TrialLog
from esnrun.store.migration import TRAITS_OF_RELEASED_KINDS, read_stored_config, search_method
from esnrun.traits import TaskTraits

FORMAT = 3  # format 2 has no repeated searches, and format 1 no problems; both lack only fields that have defaults
PROBLEM = "problem"  # the column that names the benchmark problem, which is treated as a swept key
_MAX_INDENTED_ENTRIES = 2000
EntryPart = Literal["result", "outputs", "excerpt", "states", "networks"]


def entry_key(cache_key: str, trial: int, part: EntryPart = "result") -> str:
    """Return the key under which the trial log stores one `part` of a trial, such as its result or its outputs.

    `cache_key` is the hash of the configuration's settings, data, seed and code.
    """
    if part == "result":
        return f"{cache_key}/{trial}"
    return f"{cache_key}/{trial}/{part}"


class MetricInfo(BaseModel):
    """How to label a metric in a report, and in which direction it is better."""

    label: str
    better: Literal["lower", "higher"] | None  # None for a diagnostic


class OptimizerInfo(BaseModel):
    """The entry in run.json of the optimiser that a configuration's trainer runs."""

    name: str
    tunes: str  # what it varies, in words
    budget: int  # evaluations for each network


@dataclass(slots=True, kw_only=True)  # a third of a pydantic model's memory, which counts in a large sweep
class ConfigurationInfo:
    """The entry in run.json of one configuration: one model at one combination of swept values."""

    model: str
    values: dict[str, Any]  # the swept keys that this model uses
    key: str  # the cache key: a hash of settings, data, seed and code
    kind: str  # of the task
    task: str  # for captions: "predict, horizon 1"
    channels: list[str]  # the targets' names, or the classes
    places: tuple[str, ...] = ()  # which of `sequence`, `time` and `sequence_step` its outputs have
    inputs: tuple[str, ...] | None = None  # the names of the network's inputs; older folders do not say
    # The resolved settings, by dotted config key. A large sweep records only the file paths that vary.
    settings: dict[str, Any] = field(default_factory=dict)
    # With repeated searches, the cache key of each winner by search number. The other fields describe the first.
    winner_keys: dict[int, str] | None = None
    optimizer: OptimizerInfo | None = None  # where the trainer runs one
    traits: TaskTraits = None  # type: ignore[assignment]  # older folders have only the kind

    def __post_init__(self) -> None:
        """Derive the task's traits from its kind, for a run.json of an earlier format, which lacks them."""
        self.traits = self.traits or TRAITS_OF_RELEASED_KINDS.get(self.kind, TaskTraits())


class SearchInfo(BaseModel):
    """The entry in run.json of one finished hyperparameter search."""

    model: str
    values: dict[str, Any]
    metric: str
    candidates: list[dict[str, Any]]  # each candidate's hyperparameters
    scores: list[str]  # mean over reservoirs on validation rows, as text because JSON has no `inf`
    best: int | None  # an index into `candidates`; None where no candidate had a finite score
    log_scale: list[str]  # keys searched over a logarithmic range
    trials: int | None = None  # reservoirs for each candidate; older folders do not say
    number: int = 0  # among the configuration's repeated searches
    method: str | None = None  # None for an older folder whose config.yaml is lost
    maximizes: bool = False  # whether higher scores are better; older folders do not say

    @property
    def costs(self) -> np.ndarray:
        """The candidates' scores as numbers, signed so that lower is better."""
        scores = np.array(self.scores, float)
        return -scores if self.maximizes else scores

    @property
    def sampled(self) -> bool:
        """Whether the candidates were drawn at random. That is assumed where the method is unknown."""
        return self.method != "grid"


class ProblemInfo(BaseModel):
    """How the models are scored on one benchmark problem."""

    metric: str  # the metric that ranks the models
    perfect: float | None = 0.0  # the best score there can be, where that is known


class Incompatible(BaseModel):
    """A model that cannot be run on one of the benchmark problems, with the reason."""

    model: str
    values: dict[str, Any]
    reason: str


class Manifest(BaseModel):
    """The contents of `run.json`: what a run planned, and what its searches found."""

    model_config = ConfigDict(populate_by_name=True)  # an alias is a field's name in the file

    format: int = FORMAT
    name: str
    seed: int
    smoke: bool = False
    trials: list[int]
    swept: list[str] = []
    unswept: list[str] = []  # the config sweeps these, and the command line has fixed them
    metrics: dict[str, MetricInfo]  # in column order
    headline: str  # the metric that ranks the models
    configurations: Annotated[list[ConfigurationInfo], Field(alias="points")]
    searches: list[SearchInfo] = []
    repeats: int = 1  # searches for each tuned configuration; trial t uses the winner of search t mod repeats
    problems: dict[str, ProblemInfo] = {}  # with these, `problem` is a swept key, and each has its own headline
    incompatible: Annotated[list[Incompatible], Field(alias="unable")] = []
    own_models: list[str] = []  # named in the config itself, and not only in one that it extends
    presentation: dict[str, Any] = {}  # the config's `published`, `tables` and `plots`
    warnings: list[str] = []
    versions: dict[str, str] = {}
    data: dict[str, str] = {}  # SHA-256 by data set
    plugins: list[str] = []  # the names of the plug-ins' copies in this folder
    remarks: list[str] = []  # such as whether a plug-in ran compiled
    timings: dict[str, float] = {}  # seconds

    def trial_key(self, configuration: ConfigurationInfo, trial: int) -> str:
        """Return the cache key under which a trial of this configuration is stored.

        With repeated hyperparameter searches, that is the key of the winner which this trial uses.
        """
        if configuration.winner_keys:
            return configuration.winner_keys[trial % self.repeats]
        return configuration.key

    def write(self, folder: OutputFolder) -> None:
        """Write run.json into the output folder, indented unless the run is very large."""
        is_small = len(self.configurations) + len(self.trials) < _MAX_INDENTED_ENTRIES
        folder.write("run.json", self.model_dump_json(by_alias=True, indent=1 if is_small else None))

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        """Read run.json, of this or any earlier format, from the folder at `path`. Raise an InputError on failure."""
        file = path / "run.json"
        try:
            text = file.read_bytes()
            version = _Version.model_validate_json(text).format
            if version > FORMAT:
                raise InputError(f"{file} has format {version}, newer than {FORMAT}. Upgrade esnrun to read it.")
            manifest = cls.model_validate_json(text)
        except OSError as error:
            raise InputError(f"{path} is not a run's folder: cannot read run.json ({error.strerror}).") from None
        except ValidationError:
            raise InputError(f"{file} is damaged. Repeat the `esnrun run` command: the trials are kept.") from None
        if version < 3 and manifest.searches:
            config = read_stored_config(path)
            for search in manifest.searches:
                search.method = search_method(config, search.model, search.values.get(PROBLEM))
        return manifest


class _Version(BaseModel):
    """The format number of run.json, which is read before the rest of the file."""

    format: int


@dataclass(frozen=True, slots=True)
class TrialResult:
    """The status, metrics and notes of one finished trial."""

    status: Literal["ok", "diverged", "error"]
    metrics: dict[str, float]  # empty after an error
    notes: list[str]  # what the user should know, such as a redrawn series or a setting to try
    error: str = ""
    seconds: float = 0.0


@dataclass(frozen=True)
class StoredRun:
    """A run's manifest, folder and trial log, open for reading."""

    manifest: Manifest
    folder: OutputFolder
    log: TrialLog

    def _entry(self, configuration: ConfigurationInfo, trial: int, part: EntryPart = "result") -> dict[str, Any]:
        """Return one stored `part` of a trial, such as its result or its outputs, or {} if it was not stored."""
        return self.log.get(entry_key(self.manifest.trial_key(configuration, trial), trial, part)) or {}

    def result(self, configuration: ConfigurationInfo, trial: int) -> TrialResult | None:
        """Return the stored result of a trial, or None if it has not finished."""
        entry = self._entry(configuration, trial)
        if not entry:
            return None
        return TrialResult(entry["status"], entry["metrics"], entry["notes"], entry["error"], entry["seconds"])

    def learning_curves(self, configuration: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """Return an iterative trainer's learning curves: `step`, `mse`, and for psoesn `esr`; {} for other trainers.

        `mse` is the error that the trainer minimises, on training or validation rows. `esr` is the effective spectral
        radius.
        """
        return self._entry(configuration, trial).get("history", {})

    def convergence(self, configuration: ConfigurationInfo, trial: int) -> dict[str, Any]:
        """Return an optimiser's curve: the arrays `evaluations` and `best`, and the name of its `objective`."""
        return self._entry(configuration, trial).get("convergence", {})

    def channel_errors(self, configuration: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """Return, by metric, a trial's test error on each of its targets. This is empty with a single target."""
        return self._entry(configuration, trial).get("channels", {})

    def weight_count(self, configuration: ConfigurationInfo) -> int | None:
        """Return the number of readout weights for each output, or None if the first trial did not record it."""
        return self._entry(configuration, self.manifest.trials[0], "outputs").get("weights")

    def outputs(self, configuration: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """Return a trial's test predictions: all for the first trial, the start for early ones that diverged, or {}.

        The arrays are `step` (rows), and `target` and `prediction` (rows × channels). For classes, the last two are
        one column of indices into `channels`. If the data has them, there are also `time`, and `sequence` as indices
        into `ids`. If the config asks for them, `snapshot_<step>` is the output of the readout at that step of the
        trainer, and `perturbed` is the output under `task.output_noise`.
        """
        return self._entry(configuration, trial, "outputs") or self._entry(configuration, trial, "excerpt")

    def states(self, configuration: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """Return summaries of the reservoir states on the training rows. Only a small sweep's first trial has any.

        The arrays are `series` (rows × channels, the first targets), `traces` (steps × a few units), `mean_state`
        (steps), `state_counts` and `state_edges` (a histogram), `energies` (principal components, largest first),
        `correlation` (units × units) and `w_out`.
        """
        return self._entry(configuration, trial, "states")

    def networks(self, configuration: ConfigurationInfo, trial: int) -> list[bytes]:
        """Return the contents of the .npz file of each ensemble member of a trial, or [] if it was not saved."""
        return self._entry(configuration, trial, "networks").get("files", [])


@contextmanager
def open_run(path: Path, writable: bool = True) -> Iterator[StoredRun]:
    """Open the run in the folder at `path` for the length of a `with` block.

    Without `writable` no lock is taken, so the folder may be read-only or still in use.
    """
    manifest = Manifest.read(path)  # before the lock, which would leave a file in a folder that is not a run's
    if not (path / STORE / LOG).is_file():
        raise InputError(f"{path} has lost its trials, which were in {STORE}/. Copy the whole folder, or run again.")
    folder = OutputFolder(path)
    lock = folder if writable else nullcontext()
    with lock, TrialLog(folder.store, writable) as log:
        if writable:
            manifest = Manifest.read(path)  # another process may have changed it before the lock was taken
        yield StoredRun(manifest, folder, log)
