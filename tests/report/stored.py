"""Runs written straight into a store, so that tests of the report choose every number."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from esnrun.config.presentation import Presentation
from esnrun.report.results import Results
from esnrun.store.folder import OutputFolder
from esnrun.store.log import TrialLog, encode
from esnrun.store.record import ConfigurationInfo, Manifest, MetricInfo, StoredRun, entry_key

METRICS = {
    "test_mse": MetricInfo(label="test MSE", better="lower"),
    "accuracy": MetricInfo(label="accuracy", better="higher"),
    "esr": MetricInfo(label="ESR", better=None),
}


def configuration(model, scores, values=None, *, kind="predict", channels=("y",), inputs=None, settings=None, **parts):
    """Describe one configuration of a made-up run, with a score for each trial.

    A score is a test MSE or a dict of metrics. None is an unfinished trial, and text is an error.
    """
    info = {"model": model, "values": values or {}, "kind": kind, "channels": list(channels), "inputs": inputs}
    return info | {"settings": {"task.kind": kind, **(settings or {})}}, list(scores), parts


def outputs(rows=50, channels=1, error=0.1):
    target = np.sin(0.3 * np.arange(rows))[:, None] * np.arange(1, channels + 1)
    return {"step": np.arange(rows) + 100, "target": target, "prediction": target + error}


def states(units=12):
    x = np.tanh(np.random.default_rng(0).normal(size=(80, units)))
    counts, edges = np.histogram(x, 20)
    return {
        "series": x[:, :1],
        "traces": x[:, :4],
        "mean_state": x.mean(axis=1),
        "state_counts": counts,
        "state_edges": edges,
        "energies": np.linalg.svd(x, compute_uv=False) ** 2 / len(x),
        "correlation": np.corrcoef(x.T),
        "w_out": x[:1],
    }


@contextmanager
def stored(path, configurations, presentation=None, **fields) -> Iterator[StoredRun]:
    manifest, entries = _run(configurations, presentation, fields)
    with OutputFolder(path) as folder, TrialLog(folder.store) as log:
        for key, entry in entries.items():
            log.put(key, encode(entry))
        yield StoredRun(manifest, folder, log)


def results(configurations, presentation=None, **fields):
    """Return the `Results` of a run that is held in memory."""
    manifest, entries = _run(configurations, presentation, fields)
    return Results(StoredRun(manifest, None, entries))


def _run(configurations, presentation, fields):
    infos = [
        ConfigurationInfo(key=f"p{n}", **{"task": "predict, horizon 1", **info})
        for n, (info, _, _) in enumerate(configurations)
    ]
    manifest = Manifest(
        **{"name": "demo", "seed": 3, "headline": "test_mse", "metrics": METRICS, **fields},
        trials=list(range(len(configurations[0][1]))),
        swept=list(dict.fromkeys(key for info in infos for key in info.values)),
        configurations=infos,
        presentation=Presentation.model_validate(presentation or {}).model_dump(mode="json"),
    )
    entries = {}
    for info, (_, scores, parts) in zip(infos, configurations, strict=True):
        for trial, score in enumerate(scores):
            if score is not None:
                entries[entry_key(info.key, trial)] = _entry(score, parts)
        for part in parts.keys() & {"outputs", "states", "networks"}:
            entries[entry_key(info.key, 0, part)] = parts[part]
    return manifest, entries


def _entry(score, parts):
    entry = {
        "notes": parts.get("notes", []),
        "history": parts.get("history", {}),
        "error": "",
        "seconds": 0.1,
    }
    if isinstance(score, str):
        return entry | {"status": "error", "metrics": {}, "error": score}
    metrics = score if isinstance(score, dict) else {"test_mse": score}
    return entry | {"status": "ok" if metrics.get("test_mse", 0) < 100 else "diverged", "metrics": metrics}
