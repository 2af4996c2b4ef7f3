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
PROBLEM = "problem"  # its column, which stands among the swept keys
EntryPart = Literal["result", "outputs", "excerpt", "states", "networks"]


def entry_key(point_key: str, trial: int, part: EntryPart = "result") -> str:
    return f"{point_key}/{trial}" if part == "result" else f"{point_key}/{trial}/{part}"


class MetricInfo(BaseModel):
    label: str
    better: Literal["lower", "higher"] | None  # None for a diagnostic


@dataclass(slots=True, kw_only=True)  # a third of a model's size, which counts in a large sweep
class ConfigurationInfo:
    """One model at one combination of the sweep."""

    model: str
    values: dict[str, Any]  # the swept keys that this model uses
    key: str  # a hash of settings, data, seed and code
    kind: str  # of the task
    task: str  # for captions: "predict, horizon 1"
    channels: list[str]  # the targets' names, or the classes
    places: tuple[str, ...] = ()  # which of `sequence`, `time` and `sequence_step` its outputs have
    inputs: tuple[str, ...] | None = None  # what the network hears; older folders do not say
    settings: dict[str, Any] = field(
        default_factory=dict
    )  # as resolved, by dotted key; only swept files in a large sweep
    # With repeated searches, the key of each one's winner by search number. The other fields describe the first.
    winner_keys: dict[int, str] | None = None
    traits: TaskTraits = None  # type: ignore[assignment]  # older folders have only the kind

    def __post_init__(self) -> None:
        self.traits = self.traits or TRAITS_OF_RELEASED_KINDS.get(self.kind, TaskTraits())


class SearchInfo(BaseModel):
    """A finished search for one point."""

    model: str
    values: dict[str, Any]
    metric: str
    candidates: list[dict[str, Any]]  # the searched keys' values
    scores: list[str]  # mean over reservoirs on validation rows, as text because JSON has no `inf`
    best: int | None  # None where no candidate had a finite score
    log_scale: list[str]  # keys searched over a logarithmic range
    trials: int | None = None  # reservoirs for each candidate; older folders do not say
    number: int = 0  # among the point's repeated searches
    method: str | None = None  # None for an older folder whose config.yaml is lost

    @property
    def sampled(self) -> bool:
        """Whether the candidates were drawn at random. That is assumed where the method is unknown."""
        return self.method != "grid"


class ProblemInfo(BaseModel):
    metric: str  # ranks the models on it
    perfect: float | None = 0.0  # the best score there can be, where that is known


class Incompatible(BaseModel):
    """A model that cannot do a problem."""

    model: str
    values: dict[str, Any]
    reason: str


class Manifest(BaseModel):
    """`run.json`."""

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
    repeats: int = 1  # searches for each tuned point; trial t uses the winner of search t mod repeats
    problems: dict[str, ProblemInfo] = {}  # with these, `problem` is a swept key, and each has its own headline
    incompatible: Annotated[list[Incompatible], Field(alias="unable")] = []
    own_models: list[str] = []  # named in the config itself, and not only in one that it extends
    presentation: dict[str, Any] = {}  # the config's `published`, `tables` and `plots`
    warnings: list[str] = []
    versions: dict[str, str] = {}
    data: dict[str, str] = {}  # SHA-256 by data set
    plugins: list[str] = []  # their copies in this folder
    remarks: list[str] = []  # such as whether a plug-in ran compiled
    timings: dict[str, float] = {}  # seconds

    def trial_key(self, point: ConfigurationInfo, trial: int) -> str:
        """Return the key under which a trial of this point is stored."""
        return point.winner_keys[trial % self.repeats] if point.winner_keys else point.key

    def write(self, folder: OutputFolder) -> None:
        is_small = len(self.configurations) + len(self.trials) < 2000
        folder.write("run.json", self.model_dump_json(by_alias=True, indent=1 if is_small else None))

    @classmethod
    def read(cls, path: Path) -> "Manifest":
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
    format: int


@dataclass(frozen=True, slots=True)
class TrialResult:
    """One finished trial."""

    status: Literal["ok", "diverged", "error"]
    metrics: dict[str, float]  # empty after an error
    notes: list[str]  # what the user should know, such as a redrawn series or a setting to try
    error: str = ""
    seconds: float = 0.0


@dataclass(frozen=True)
class StoredRun:
    """A run, open for reading."""

    manifest: Manifest
    folder: OutputFolder
    log: TrialLog

    def _entry(self, point: ConfigurationInfo, trial: int, part: EntryPart = "result") -> dict[str, Any]:
        """Return one stored part of a trial, which is empty if it was not stored."""
        return self.log.get(entry_key(self.manifest.trial_key(point, trial), trial, part)) or {}

    def result(self, point: ConfigurationInfo, trial: int) -> TrialResult | None:
        """None where the trial has not finished."""
        entry = self._entry(point, trial)
        if not entry:
            return None
        return TrialResult(entry["status"], entry["metrics"], entry["notes"], entry["error"], entry["seconds"])

    def history(self, point: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """Curves of a trainer that works in steps: `step`, `mse`, and for psoesn `esr`."""
        return self._entry(point, trial).get("history", {})

    def channel_errors(self, point: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """With several targets: by metric, the error of each."""
        return self._entry(point, trial).get("channels", {})

    def weights(self, point: ConfigurationInfo) -> int | None:
        """How many readout weights an output has, where the first trial shows that."""
        return self._entry(point, self.manifest.trials[0], "outputs").get("weights")

    def outputs(self, point: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """Test rows of the first trial, and the first test rows of early trials that diverged.

        `step` (rows), `target` and `prediction` (rows × channels); for classes the last two are one column
        of indices into `channels`. Where the data has them: `time`, and `sequence` as indices into `ids`.
        Where the config asks for them: `snapshot_<step>`, the output of the
        readout at that step of the trainer, and `perturbed`, the output under `task.output_noise`.
        """
        return self._entry(point, trial, "outputs") or self._entry(point, trial, "excerpt")

    def states(self, point: ConfigurationInfo, trial: int) -> dict[str, np.ndarray]:
        """The reservoir on the training rows of the first trial; empty in very large sweeps.

        `series` (rows × channels, the first targets), `traces` (steps × a few units), `mean_state` (steps),
        `state_counts` and `state_edges` (a histogram), `energies` (principal components, largest first),
        `correlation` (units × units) and `w_out`.
        """
        return self._entry(point, trial, "states")

    def networks(self, point: ConfigurationInfo, trial: int) -> list[bytes]:
        """The .npz file of each member of a saved trial."""
        return self._entry(point, trial, "networks").get("files", [])


@contextmanager
def open_run(path: Path, writable: bool = True) -> Iterator[StoredRun]:
    """Without `writable` it takes no lock, so the folder may be read-only or still in use."""
    manifest = Manifest.read(path)  # before the lock, which would leave its mark in a stranger's folder
    if not (path / STORE / LOG).is_file():
        raise InputError(f"{path} has lost its trials, which were in {STORE}/. Copy the whole folder, or run again.")
    folder = OutputFolder(path)
    with folder if writable else nullcontext(), TrialLog(folder.store, writable) as log:
        yield StoredRun(Manifest.read(path) if writable else manifest, folder, log)
