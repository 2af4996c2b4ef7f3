"""Hypothesis strategies that draw data and a config together.

The tables have the targets `y` and `z`, the inputs `a`, `b`, `c` and `k`, weights `w`, a time `t` and an `id`.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from esnrun.tasks import TASKS, kinds_matching
from esnrun.trainers import TRAINERS

SMALL_BUDGETS = {
    "psoesn": {"particles": 4, "steps": 3},
    "free_run": {"windows": [3], "starts": 2, "steps": 2},
    "pso_reservoir": {"weights": 2, "particles": 3, "steps": 1, "ridge": 1e-3},
    "tuned_reservoir": {"weights": 3, "evaluations": 7, "ridge": 1e-3},
}
TUNE_W = ("pso_reservoir", "tuned_reservoir")
CLASSES = ["ant", "bee", "cat", "dog"]


@dataclass
class Case:
    """The data and the config of one trial."""

    tables: list  # the training table, and then any test table
    config: dict
    seed: int  # for whatever else a test has to choose

    def __repr__(self):
        shapes = [table.groupby("id").size().tolist() if "id" in table else len(table) for table in self.tables]
        return f"Case(lengths={shapes}, seed={self.seed}, config={self.config})"


class Dice:
    """Shorthands for drawing with Hypothesis."""

    def __init__(self, draw):
        self.draw = draw

    def one(self, *choices):
        """Draw one of the choices."""
        return self.draw(st.sampled_from(choices))

    def chance(self, one_in):
        """Draw True with a chance of about 1 in `one_in`."""
        return self.one(*[False] * (one_in - 1), True)

    def maybe(self, block, key, one_in, *choices):
        """With a chance of about 1 in `one_in`, set a key of a config block to one of the choices."""
        if self.chance(one_in):
            block[key] = self.one(*choices)


@st.composite
def cases(draw):
    """Draw a case. Its config is valid, but may be impossible on its data."""
    dice = Dice(draw)
    seed = draw(st.integers(0, 2**20))
    kind = dice.one(*TASKS, "predict", "predict", "generate")
    method = dice.one(
        *(name for name, part in TRAINERS.items() if kind in kinds_matching(part.tasks)), "ridge", "ridge"
    )
    config = {"seed": seed, "trials": 1, "data": {}, "task": {"kind": kind}, "trainer": {"method": method}}
    _draw_columns(dice, config)
    _draw_task(dice, config)
    _draw_model(dice, config)
    if dice.chance(2):
        _draw_variants(dice, config)
    if dice.chance(4):
        _draw_plugins(dice, config)
    tables = _draw_tables(dice, config, np.random.default_rng(seed))
    if dice.chance(4):
        _draw_search(dice, config)
    return Case(tables, config, seed)


def _draw_columns(dice, config):
    """Draw the horizon, and the `data` keys that choose columns and handle gaps."""
    data = config["data"]
    task = config["task"]
    kind = task["kind"]
    others = dice.one([], ["a"], ["a", "b"], ["a", "b", "c"])
    if kind in ("predict", "label"):
        dice.maybe(task, "horizon", 2, 0, 1, 2, 5)
    data["target"] = ["y"] if kind in ("classify", "label") else dice.one(["y"], ["y"], ["y", "z"])
    if config["trainer"]["method"] == "last_value":
        task["horizon"] = task.get("horizon") or 1
        data["inputs"] = others + data["target"]
    elif kind in ("classify", "label", "regress") or task.get("horizon") == 0 or dice.chance(5):
        data["inputs"] = others or ["a"]
    elif others:
        data["inputs"] = data["target"][:1] + others
    if dice.chance(4):
        data["known"] = dice.one(["k"], ["a"])
    dice.maybe(data, "weights", 4, "w")
    dice.maybe(data, "gaps", 2, "hold", "interpolate", "drop")
    dice.maybe(data, "time", 2, "t")
    dice.maybe(data, "transform", 10, "minmax", "tanh_shift")


def _draw_task(dice, config):
    """Draw the `task` keys for the split and the encoding."""
    data = config["data"]
    task = config["task"]
    kind = task["kind"]
    method = config["trainer"]["method"]
    inputs = set(data.get("inputs", data["target"]) + data.get("known", []))
    if kind == "generate":
        inputs -= set(data["target"])
    if kind in ("classify", "regress"):
        dice.maybe(task, "train", 3, 0.5, 0.7, 6, 1.0)
        dice.maybe(task, "test", 4, 0.2, 3, 1.0)
        dice.maybe(task, "intervals", 2, 1, 2)
    else:
        dice.maybe(task, "train", 2, 0.5, 0.7, 22, 31, 1.0)
        dice.maybe(task, "test", 3, 0.2, 0.1, 6, 9, 1.0)
        dice.maybe(task, "washout", 2, 0, 2, 5)
        dice.maybe(task, "test_washout", 10, "auto", 0, 4)
        dice.maybe(task, "holdout", 3, "ends")
    if kind in ("predict", "generate") and task.get("horizon") != 0 and method != "last_value":
        dice.maybe(task, "difference", 3, True)
    if kind == "generate":
        dice.maybe(task, "warmup", 4, 0, 3)
        dice.maybe(task, "teacher_noise", 6, 0.05)
    if kind in ("classify", "label"):
        dice.maybe(task, "class_weights", 3, "balanced", {"ant": 3.0})
    dice.maybe(task, "validation", 4, 0.3, 4, 1.0)
    dice.maybe(task, "folds", 3, 2, 3)
    dice.maybe(task, "folding", 3, "blocked")
    dice.maybe(task, "scale", 3, "minmax", "none")
    dice.maybe(task, "constant_input", 8, 0.3)
    if inputs and method != "last_value":
        dice.maybe(task, "squash", 6, True)
        dice.maybe(task, "components", 4, 1, min(2, len(inputs)))
    dice.maybe(task, "lags", 3, 2, 3, {max(inputs): 2} if inputs and "components" not in task else 2)


def _draw_model(dice, config):
    """Draw the trainer's keys, and a plain reservoir and readout that suit it."""
    kind = config["task"]["kind"]
    trainer = config["trainer"]
    method = trainer["method"]
    stepwise = kind not in ("classify", "regress")
    trainer |= SMALL_BUDGETS.get(method, {})
    if method == "ridge":
        dice.maybe(trainer, "ridge", 2, 1e-3, 1.0, 1e-11)
    if method in ("ridge", "pinv") and stepwise:
        dice.maybe(trainer, "relearn", 10, 0.1)
        if kind == "generate" and (method == "pinv" or "ridge" in trainer):
            dice.maybe(trainer, "retrain", 4, 1, 2)
    if method in TUNE_W:
        dice.maybe(trainer, "fitness", 2, "validation")
        dice.maybe(trainer, "weights", 3, "all")
    if method in (*TUNE_W, "psoesn"):
        dice.maybe(trainer, "optimizer", 2, "pso", "cmaes", "de", "random")
        dice.maybe(trainer, "evaluations", 3, 1, 5, 11)
    if "adapt" in TRAINERS[method].model_fields and kind != "generate" and config["task"].get("horizon", 0) <= 1:
        dice.maybe(trainer, "adapt", 2, True)
    if TRAINERS[method].baseline:
        return
    config["reservoir"] = reservoir = {"units": dice.one(3, 2, 5, 9)}
    dice.maybe(reservoir, "topology", 4, "cycle", "orthogonal", "permutation")
    dice.maybe(reservoir, "leak_rate", 3, 0.5, [0.3, 1.0])
    dice.maybe(reservoir, "activation", 10, "identity")
    dice.maybe(reservoir, "ensemble", 5, 2)
    if stepwise:
        dice.maybe(reservoir, "noise", 6, 0.01)
    config["readout"] = readout = {}
    dice.maybe(readout, "features", 4, ["states"], ["constant", "inputs", "states", "squares"])
    if kind in ("predict", "generate") and TRAINERS[method].supports_tanh_readout and dice.chance(8):
        readout["activation"] = "tanh"
        config["task"]["scale"] = "minmax"


def _draw_variants(dice, config):
    """Add published variants, such as NVAR, layers and intrinsic plasticity, in any combination that is allowed."""
    task = config["task"]
    trainer = config["trainer"]
    method = trainer["method"]
    closed_loop_bpdc = method == "bpdc" and task["kind"] == "generate"
    needs_plain_feedback = closed_loop_bpdc or method == "psoesn"
    needs_single_w = closed_loop_bpdc or method in TUNE_W or "relearn" in trainer
    if not needs_plain_feedback:
        dice.maybe(task, "lag_step", 4, 1, 2, 3)
    if "reservoir" not in config:
        return
    reservoir = config["reservoir"]
    readout = config["readout"]
    if not needs_plain_feedback:
        dice.maybe(readout, "degree", 3, 2, 2, [2, 3] if task.get("lags", 1) == 1 else 2)
        if task["kind"] in ("predict", "generate") and not task.get("difference") and "activation" not in readout:
            dice.maybe(readout, "increment", 3, True)
    if not (needs_plain_feedback or needs_single_w) and readout.get("features") != ["states"] and dice.chance(4):
        config["reservoir"] = {"topology": "none"}
        return
    dice.maybe(reservoir, "activation", 3, "sigmoid", "relu", "relu" if closed_loop_bpdc else "sin")
    dice.maybe(reservoir, "input_links", 5, 1, 2)
    if "activation" not in reservoir:
        dice.maybe(reservoir, "plasticity", 3, {"sd": 0.3, "rate": 0.005, "steps": dice.one(70, 9)})
    if not needs_single_w:
        dice.maybe(reservoir, "layers", 2, 2, 3)
        if "layers" in reservoir:
            dice.maybe(reservoir, "inter_scaling", 2, 1.0)
        if "leak_rate" in reservoir:
            dice.maybe(reservoir, "leak_matrix", 2, "orthogonal")


def _draw_plugins(dice, config):
    """Add a plug-in metric, and perhaps a plug-in trainer, reservoir or topology."""
    trainer = config["trainer"]
    config["plugins"] = str(Path(__file__).with_name("plugged.py"))
    config["metrics"] = [{"worst": {"times": 2.0}}]
    if "reservoir" not in config:
        return
    if dice.chance(2):
        # The reference takes the directions of the components from the saved network, which `bent` lacks.
        forms = ("linear", "matrix") if "components" in config["task"] else ("bent", "linear", "matrix")
        config["trainer"] = trainer = {"method": "shrunk", "form": dice.one(*forms)}
    if config["reservoir"].get("topology") == "none":
        return
    if trainer["method"] in ("ridge", "pinv", "shrunk", "free_run") and "relearn" not in trainer and dice.chance(2):
        kept = {key: value for key, value in config["reservoir"].items() if key in ("units", "ensemble")}
        config["reservoir"] = kept | {"topology": "rotors", "plain": dice.chance(2)}
    elif dice.chance(2):
        config["reservoir"] |= {"topology": "banded", "width": dice.one(2, 3)}


def _draw_search(dice, config):
    """Add a search over two values of one hyperparameter."""
    spaces = [{"task.lags": [1, 2]}]
    if config["task"]["kind"] not in ("classify", "regress"):
        spaces += [{"task.washout": [1, 6]}] * 2
    if "plasticity" in config.get("reservoir", ()):
        spaces += [{"reservoir.plasticity.sd": [0.2, 0.5]}] * 2
    if "units" in config.get("reservoir", ()):
        key = "damping" if config["reservoir"].get("topology") == "rotors" else "leak_rate"
        spaces.append({f"reservoir.{key}": [0.4, 0.9]})
    if "difference" in config["task"]:
        spaces.append({"task.difference": [False, True]})
    if config["trainer"]["method"] == "ridge":  # these candidates share their states
        spaces.append({"trainer.ridge": [1e-3, 1.0]})
    config["search"] = {"space": dice.one(*spaces), "trials": dice.one(1, 1, 2)}
    dice.maybe(config["search"], "method", 3, "pso", "cmaes", "de")
    if "method" in config["search"]:
        config["search"]["candidates"] = 3
    classes = config["task"]["kind"] in ("classify", "label")
    if not classes or "plugins" in config:
        config["search"]["metric"] = "test_brier" if classes else "test_mae"  # finite at any scale


def _draw_tables(dice, config, rng):
    """Draw the training table and any test table, with awkward lengths, scales, constants and gaps."""
    data = config["data"]
    kind = config["task"]["kind"]
    if kind in ("classify", "regress"):
        lengths = rng.integers(dice.one(4, 1), 8, dice.one(12, 20))
    else:
        lengths = rng.integers(*dice.one((45, 70, 1), (25, 50, 3), (1, 45, 5), (40, 41, 2)))
    sequences = [_make_sequence(rng, f"s{index}", length, kind) for index, length in enumerate(lengths)]
    all_rows = pd.DataFrame({name: np.concatenate([columns[name] for columns in sequences]) for name in sequences[0]})
    numeric = [name for name in "yzabck" if all_rows[name].dtype == float]
    if dice.chance(4):  # constant throughout, or until late, or but for rounding
        steady = all_rows.t < dice.one(1000, 36)
        all_rows.loc[steady, dice.one("a", "b", "k")] = 0.3 + dice.one(0, 5.6e-17) * (all_rows.t[steady] % 2)
    if config["task"].get("scale") != "none" and "transform" not in data and dice.chance(3):
        name = dice.one(*numeric)
        all_rows[name] = (all_rows[name] + dice.one(0, 1000)) * dice.one(1e-200, 1e-6, 1e9, 1e200)
    if "gaps" in data or dice.chance(40):
        all_rows = _with_gaps(dice, all_rows, rng, kind, "time" in data)
    if len(lengths) > 1:
        data["sequence"] = "id"
        if dice.chance(4):
            all_rows = all_rows.sort_values("t", kind="stable")
    tables = _split_into_files(dice, all_rows, config) if dice.chance(3) else [all_rows]
    unused = [name for key, name in (("sequence", "id"), ("time", "t")) if key not in data]
    return [table.drop(columns=unused).reset_index(drop=True) for table in tables]


def _make_sequence(rng, name, length, kind):
    """Return the columns of one sequence of noisy sine waves.

    Values are multiples of 1/64, so that a file holds them, and their doubles, to the last bit.
    """
    t = np.arange(length)
    waves = {c: np.sin(t * rng.uniform(0.3, 1.2) + rng.uniform(0, 6)) + rng.normal(0, 0.3, length) for c in "yzabck"}
    table = {c: np.round(64 * wave) / 64 for c, wave in waves.items()}
    table |= {"id": [name] * length, "t": t, "w": rng.choice([0, 0.5, 1, 4], length, p=[0.05, 0.25, 0.5, 0.2])}
    if kind in ("classify", "label"):
        table["y"] = rng.choice(CLASSES, length, p=[0.4, 0.35, 0.2, 0.05])
    if kind in ("classify", "regress"):
        for target in ("y", "z"):
            table[target] = np.repeat(table[target][0], length)
    return table


def _with_gaps(dice, table, rng, kind, has_times):
    """Return the table with some cells emptied, and perhaps with one row left out."""
    pooled = kind in ("classify", "regress")
    for _ in range(dice.one(1, 3, 8)):
        first = rng.integers(len(table))
        name = rng.choice(list("abckw" if pooled else "yyyzabckw"))
        table.loc[first : first + rng.integers(3), name] = None
    if has_times and not pooled and dice.chance(2):  # a missing time stamp, where enough others show the step
        inner = table.index[(table.t > 5) & (table.t < table.groupby("id").t.transform("max") - 5)]
        return table.drop(rng.permutation(inner)[:1])
    return table


def _split_into_files(dice, all_rows, config):
    """Divide the rows into a training table and a test table, by whole sequences or by time."""
    data = config["data"]
    ids = list(dict.fromkeys(all_rows.id))
    data["test_path"] = "test.csv"
    if config["task"]["kind"] in ("classify", "regress") or (len(ids) > 1 and dice.chance(3)):
        in_test_file = all_rows.id.isin(ids[len(ids) * 2 // 3 :])
        return [all_rows[~in_test_file], all_rows[in_test_file]]
    in_test_file = all_rows.t >= 0.7 * all_rows.groupby("id").t.transform("size")
    dice.maybe(data, "test_follows", 2, True, True, False)
    if "test_follows" not in data and dice.chance(3):
        all_rows = all_rows.assign(t=all_rows.t + 7 * in_test_file)
    return [all_rows[~in_test_file], all_rows[in_test_file]] if in_test_file.sum() > 3 else [all_rows, all_rows]
