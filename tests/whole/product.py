"""A drawn case, run through the product as a user would run it: from CSV files to a run folder."""

import json
import warnings
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
from scipy import sparse

import esnrun

EPOCH = pd.Timestamp("2024-02-28 20:00")
# The finding and the page would take half the time, and have tests of their own.
_EMPTY_SUMMARY = SimpleNamespace(
    contrasts=pd.DataFrame(), comparison=None, published=None, ranking=None, files={}, optimizations={}
)
WITHOUT_PROSE = {"RunSummary": lambda *_: _EMPTY_SUMMARY, "render_run_page": lambda _: ""}


def time_stamps(steps):
    """Return the hourly time stamp of each step, as a CSV file would spell it."""
    return [f"{EPOCH + pd.Timedelta(hours=step):%Y-%m-%d %H:%M:%S}" for step in steps]


class TrialError(AssertionError):
    """The product accepted a case, and then its trial failed."""

    pass


class Run:
    """One run of the product on a case, with the files that it wrote."""

    def __init__(self, case, folder):
        folder.mkdir()
        self.paths = [folder / name for name in ("train.csv", "test.csv")[: len(case.tables)]]
        for table, path in zip(case.tables, self.paths, strict=True):
            written = table.assign(t=time_stamps(table.t)) if "t" in table else table
            written.to_csv(path, index=False)
        data = case.config["data"] | dict(zip(("path", "test_path"), self.paths, strict=False))
        self.plugins = case.config.get("plugins", ())
        metrics = list(case.config.get("metrics", ()))
        if case.config["trainer"]["method"] == "ridge":
            metrics.append("ridge")
        if case.config["task"]["kind"] not in ("classify", "label"):
            metrics += ["test_rmse", "test_r2"]
        config = case.config | {"data": data, "metrics": metrics or None}
        with mock.patch.multiple("esnrun.report.files", **WITHOUT_PROSE):
            self.folder = esnrun.run(config, out=folder / "out", save=True, plots=False, quiet=True).folder
        self.trial = self.table("trials.csv").iloc[0]
        if self.trial.status == "error":
            raise TrialError((self.folder / ".esnrun/trials.log").read_text()[-500:])
        self.predictions = self.table("predictions.csv")
        self.members = [dict(np.load(path)) for path in sorted(self.folder.glob("networks/**/*.npz"))]
        self.warnings = json.loads((self.folder / "run.json").read_text())["warnings"]
        self.meta = json.loads(str(self.members[0]["meta"])) if self.members else None

    def table(self, name):
        """Read one of the run's CSV files."""
        return pd.read_csv(self.folder / name)

    def by_row(self, column):
        """Return a column of predictions.csv as rows × channels."""
        return self.predictions[column].to_numpy().reshape(self.predictions.step.nunique(), -1)

    def w(self, member):
        """Return the saved recurrent weights of an ensemble member as a dense matrix."""
        arrays = self.members[member]
        units = len(arrays["bias"])
        return sparse.csr_array((arrays["w_data"], arrays["w_indices"], arrays["w_indptr"]), (units, units)).toarray()

    def saved_outputs(self, steps, warmup=None, start="auto", sequence=None):
        """Return the saved network's outputs on one sequence, and whether it warned that they differ from the run's."""
        network = esnrun.load(self.folder / "networks", plugins=self.plugins)
        table = {name: [step.raw[name] for step in steps] for name in network.columns}
        if sequence is not None:
            table["id"] = [sequence] * len(steps)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            outputs = network.predict(table, warmup, start=start)
        return outputs, any("does not repeat the run" in str(warning.message) for warning in caught)
