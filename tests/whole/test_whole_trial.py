"""Any data with any config: the product refuses it in words, or agrees with a plain reference and keeps its rules.

`pytest tests/whole --hypothesis-profile=long --hypothesis-seed=N` draws many more cases.
"""

import copy
import re
import tempfile
from dataclasses import replace
from functools import cached_property, partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given
from whole import scores
from whole.cases import CLASSES, cases
from whole.product import Run, TrialError, spelled
from whole.rows import folds_of, rows_of
from whole.steps import ImpossibleError, columns_of, missing, require, sequences_of
from whole.trial import WITHOUT_REFERENCE, Given, Trial

from esnrun.errors import InputError
from esnrun.streams import RandomStreams

JITTERS = (1e-13, 1e-11)


@given(cases())
def test_a_whole_trial(case):
    with tempfile.TemporaryDirectory() as scratch, np.errstate(all="ignore"):
        try:
            run = Run(case, Path(scratch, "run"))
        except InputError as refusal:
            check_refusal(case, str(refusal))
            return
        except TrialError as error:  # a swarm may give units without a bound nothing but weights that blow them up
            if not (unbounded(case.config) and "no particle of the swarm had a finite cost" in str(error)):
                raise
            event("outcome", "every particle blew up")
            return
        event("outcome", "ran")
        checks = Checks(case, run, Path(scratch))
        checks.agrees_with_the_reference()
        checks.metrics_follow_from_the_predictions()
        checks.saved_network_repeats_the_run()
        checks.saved_network_continues_from_the_trained_state()
        checks.search_agrees_with_the_reference()
        checks.the_future_changes_nothing()
        checks.units_and_names_change_only_what_they_should()


def choosing(config, choice):
    """The config with a search's candidate, which is scored on the rows that it would be without the search."""
    config = copy.deepcopy(config)
    for key, value in choice.items():
        *blocks, name = key.split(".")
        if key == "task.washout":
            config["task"].setdefault("test_washout", config["task"].get("washout", "auto"))
        reduce(dict.get, blocks, config)[name] = value
    return config


def candidates(config):
    ((key, values),) = config["search"]["space"].items()
    return [choosing(config, {key: value}) for value in values]


def validations(sequences, config, jitter=0.0):
    """A trial for each fold of a search."""
    rows = rows_of(sequences, config)
    Trial(sequences, rows, config)
    folds = folds_of(rows, lambda row: row.scorable and row.weight > 0, config["task"])
    return [Trial(sequences, fold, config, jitter=jitter) for fold in folds]


def check_refusal(case, message):
    event("outcome", "refused")
    assert re.search(r"(data|task|trainer|readout|reservoir)\.\w+|\.csv|data:|Search for", message), message
    with pytest.raises(ImpossibleError):
        sequences = sequences_of(case.tables, case.config)
        Trial(sequences, rows_of(sequences, case.config), case.config)
        if "search" in case.config:
            validations(sequences, case.config)
            require(any(_works(sequences, config) for config in candidates(case.config)), "no candidate works")
        pytest.fail(f"the reference can do what the product refuses: {message}")


def _works(sequences, config):
    """Whether a candidate can be scored. A loop through products or units without a bound may overflow."""
    try:
        validations(sequences, config)
    except ImpossibleError:
        return False
    if not has_search_reference(config):
        return not (
            config["task"]["kind"] == "generate" and (unbounded(config) or "degree" in config.get("readout", {}))
        )
    return search_score(sequences, config) < 1e100


def unbounded(config):
    return config.get("reservoir", {}).get("activation") in ("relu", "identity")


def has_search_reference(config):
    """The candidates' weights and axes are not saved."""
    return config["trainer"]["method"] not in WITHOUT_REFERENCE and "components" not in config["task"]


def search_score(sequences, config, jitter=0.0):
    try:
        trials = validations(sequences, config, jitter)
    except ImpossibleError:
        return np.inf
    found = []
    for number in range(config["search"]["trials"]):
        for trial in trials:
            outputs = list(trial.perform(RandomStreams(config["seed"], ("search", number)))[0].values())
            truth = [trial.encoded.truth(row) for row in trial.scored]
            if trial.encoded.classes:
                found.append(scores.brier(truth, outputs, trial.classes))
            else:
                found.append(scores.errors(truth, outputs)["test_mae"].mean())
    return np.mean(found)


def assert_close(found, expected, size, disturbed):
    """To a millionth of `size`; or else to what rounding can do, which `disturbed` shows by computing it again."""
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    assert found.shape == expected.shape
    gap = np.where(found == expected, 0, abs(found - expected))
    if (gap <= 1e-6 * size + 1e-8 * abs(expected)).all():
        return
    event("tolerance", "widened")
    noise = np.max([abs(np.asarray(disturbed(jitter), float) - expected) / size for jitter in JITTERS])
    assert not np.isfinite(noise) or noise > 1e-3 or np.max(gap / size) <= 1e-6 + 1e3 * noise, (
        np.max(gap / size),
        noise,
    )


class Checks:
    def __init__(self, case, run, scratch):
        self.case, self.run, self.scratch, self.rng = case, run, scratch, np.random.default_rng(case.seed)
        self.config = case.config
        if "search" in case.config:
            self.searched = run.table("search.csv")
            self.config = candidates(case.config)[int(self.searched.best.argmax())]
        self.sequences = sequences_of(case.tables, self.config)
        self.method, self.kind = self.config["trainer"]["method"], self.config["task"]["kind"]
        self.bent = self.config["trainer"].get("form") == "bent"  # a readout that is no matrix, and so is not saved
        self.trial, self.outputs, self.trained = self.reference()
        self.truth = [self.trial.encoded.truth(row) for row in self.trial.scored]
        self.classes = self.trial.encoded.classes

    def reference(self, jitter=0.0):
        run, signs = self.run, self.run.meta["encoding"]["components"] if self.run.meta else None
        found = [Given() for _ in range(self.config.get("reservoir", {}).get("ensemble", 1))]
        if self.method in WITHOUT_REFERENCE:
            found = [
                Given(w=run.w(at) if self.method == "pso_reservoir" else None, w_out=member["w_out"])
                for at, member in enumerate(run.members)
            ]
        found[0].ridge = run.trial.get("ridge")
        trial = Trial(self.sequences, rows_of(self.sequences, self.config), self.config, signs, jitter)
        tested, trained = trial.perform(RandomStreams(self.case.seed, ("trial", 0)), found)
        return trial, np.array(list(tested.values())), trained

    @cached_property
    def size(self):
        """Of each output: the spread of its target, but no less than rounding leaves of its level."""
        if self.classes:
            return 1.0
        values = np.array([self.trial.encoded.truth(row) for row in self.trial.rows])
        return np.maximum(np.ptp(values, axis=0), 1e-6 * abs(values).max(axis=0)) + 1e-300

    def like_the_reference(self, outputs):
        assert_close(outputs, self.outputs, self.size, lambda jitter: self.reference(jitter)[1])

    @cached_property
    def saved_outputs(self):
        """Of the scored rows, and whether the network warned that they are not the run's."""
        found, warned = {}, False
        for rows, forced in self.trial.stretches:
            warmup = rows[0].at + forced if self.kind == "generate" else None
            outputs, warned = self.run.saved_outputs(self.sequences[rows[0].sequence][1], warmup)
            found |= {row.number: outputs if self.trial.encoded.pooled else outputs[row.at] for row in rows}
        return np.array([found[row.number] for row in self.trial.scored]), warned

    def agrees_with_the_reference(self):
        run, trial = self.run, self.trial
        assert run.by_row("step")[:, 0].tolist() == [row.number for row in trial.scored]
        if self.classes:
            self._classes_agree()
        else:
            self.like_the_reference(run.by_row("prediction"))
            assert (run.trial.status == "diverged") == trial.diverged(run.by_row("prediction"))
            assert_close(run.trial.train_mse**0.5, self._train_rmse(self.trained), self.size.max(), self._train_again)
        if trial.chooses and self.method == "ridge":
            errors = trial.members[0].errors
            least, chosen = min(errors.values()), errors[trial.members[0].ridge]
            assert_close(chosen, least, 100 * least + 1e-6, self._validation_again)

    def _train_rmse(self, trained):
        truth = [self.trial.encoded.truth(row) for row in self.trial.fitted]
        return scores.errors(truth, list(trained.values()))["test_mse"].mean() ** 0.5

    def _train_again(self, jitter):
        return self._train_rmse(self.reference(jitter)[2])

    def _validation_again(self, jitter):
        """The least error, moved by as much as rounding moves that of the best ridge or of the chosen one."""
        errors, again = (trial.members[0].errors for trial in (self.trial, self.reference(jitter)[0]))
        best = min(errors, key=errors.get)
        return errors[best] + max(abs(again[ridge] - errors[ridge]) for ridge in (best, self.trial.members[0].ridge))

    def _classes_agree(self):
        def brier(outputs):
            return scores.brier(self.truth, outputs, self.trial.classes)

        assert not self.run.meta or self.run.meta["classes"] == self.trial.classes
        assert_close(
            self.run.trial.test_brier, brier(self.outputs), 1.0, lambda jitter: brier(self.reference(jitter)[1])
        )
        given = [self.trial.classes.index(name) for name in self.run.predictions.prediction]
        chosen = self.outputs[np.arange(len(given)), given]
        assert_close(chosen, self.outputs.max(axis=1), 1.0, lambda jitter: self.reference(jitter)[1].max(axis=1))

    def metrics_follow_from_the_predictions(self):
        run, rows, encoded = self.run, self.trial.scored, self.trial.encoded
        targets, outputs = run.by_row("target"), run.by_row("prediction")
        if self.classes:
            assert targets[:, 0].tolist() == self.truth
            expected = scores.accuracies(targets[:, 0], outputs[:, 0])
        else:
            np.testing.assert_allclose(targets / self.size, self.truth / self.size, rtol=1e-12, atol=1e-12)
            assert run.by_row("channel")[0].tolist() == encoded.targets
            channels = scores.errors(targets, outputs)
            expected = {name: values.mean() for name, values in channels.items()}
            expected["test_r2"] = 1 - expected["test_nmse"]
            if "plugins" in self.config:
                expected["worst"] = 2 * np.nan_to_num(abs(outputs - targets), nan=np.inf, posinf=np.inf).max()
            assert (run.folder / "channels.csv").exists() == (len(encoded.targets) > 1)
            for name, values in channels.items() if len(encoded.targets) > 1 else ():
                np.testing.assert_allclose(run.table("channels.csv")[name], values, rtol=1e-7)
        for name, value in expected.items():
            assert run.trial[name] == pytest.approx(value, rel=1e-7, abs=1e-9 * (name == "test_r2")), name
        if "sequence" in self.config["data"] and len(self.sequences) > 1:
            assert run.by_row("sequence")[:, 0].tolist() == [self.sequences[row.sequence][0] for row in rows]
            assert encoded.pooled or run.by_row("sequence_step")[:, 0].tolist() == [row.at for row in rows]
        if "time" in self.config["data"] and not encoded.pooled:
            times = spelled(encoded.step(row, encoded.horizon).time for row in rows)
            assert all(time.startswith(shown) for time, shown in zip(times, run.by_row("time")[:, 0], strict=True))
        else:
            assert "time" not in run.predictions

    def saved_network_repeats_the_run(self):
        said = self.run.warnings
        assert any("are not saved" in text for text in said) == (not self.run.members) == self.bent
        if self.bent:
            return
        outputs, warned = self.saved_outputs
        adapts = "adapt" in self.config["trainer"]
        assert any("does not repeat the run" in text for text in said) == adapts
        alike = "cannot tell those apart" in (self.run.folder / ".esnrun/trials.log").read_text()
        assert warned == (adapts or alike) and (len(self.sequences) > 1 or not alike)
        event("saved network", "says why it differs" if warned else "repeats the run")
        if not warned:
            self.like_the_reference(outputs)

    def saved_network_continues_from_the_trained_state(self):
        restarts = "warmup" in self.config["task"]
        if self.bent or self.trial.encoded.pooled or restarts or "adapt" in self.config["trainer"]:
            return
        horizon = self.trial.encoded.horizon
        found = {row.number: output for row, output in zip(self.trial.scored, self.outputs, strict=True)}
        for rows, forced in self.trial.stretches:
            if rows[0].at < max(horizon, 1):
                continue
            name, steps = self.sequences[rows[0].sequence]
            # The last steps of a training file are only targets, and the test file begins after them.
            skipped = horizon if "test_path" in self.config["data"] else 0
            first = rows[0].at + skipped
            warmup = forced - skipped if self.kind == "generate" else None
            outputs, _ = self.run.saved_outputs(steps[first:], warmup, start="trained", sequence=name)
            found |= {row.number: outputs[row.at - first] for row in rows[skipped:]}
            event("trained state", "continued")
        self.like_the_reference([found[row.number] for row in self.trial.scored])

    def search_agrees_with_the_reference(self):
        if "search" not in self.config:
            return
        assert self.searched.best.argmax() == self.searched.score.argmin()
        if not has_search_reference(self.config):
            return
        for config, found in zip(candidates(self.case.config), self.searched.score, strict=True):
            size = 1.0 if self.classes else self.size.max()
            score = partial(search_score, self.sequences, config)
            assert_close(found, score(), size, score)

    def the_future_changes_nothing(self):
        if self.config["data"].get("transform") == "minmax":
            return  # a documented exception
        rows, forced = self.trial.stretches[self.rng.integers(len(self.trial.stretches))]
        moment = rows[0] if self.rng.random() < 0.5 else rows[self.rng.integers(len(rows))]
        tables = [table.copy() for table in self.case.tables]
        for step, name in self._after(moment, min(moment.at, rows[forced - 1].at)):
            if step.source and not missing(value := tables[step.source[0]].at[step.source[1], name]):
                tables[step.source[0]].at[step.source[1], name] = self._other(name, value)
        other = Run(replace(self.case, tables=tables), self.scratch / "future")

        if not self.bent:
            assert other.meta["encoding"] | {"transform": None} == self.run.meta["encoding"] | {"transform": None}
        for ours, theirs in zip(self.run.members, other.members, strict=True):
            names = ours.keys() - {"meta"}
            if self.config["data"].get("gaps") == "interpolate":  # the last training rows may be interpolated
                names = {name for name in names if not name.startswith("end_")}
            if "test_path" in self.config["data"] and not all(map(pd.DataFrame.equals, tables[:-1], self.case.tables)):
                # A test that continues the training file takes its first inputs from that file's last rows.
                names -= {"end_pending"}  # a plain copy of those rows
            assert all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in names)
        if "search" in self.config:
            assert other.table("search.csv").equals(self.searched)
        kept = [row.number for row in rows if row.at <= moment.at]
        ours, theirs = (run.predictions[run.predictions.step.isin(kept)] for run in (self.run, other))
        assert ours.prediction.equals(theirs.prediction)

    def _after(self, moment, last_forced):
        """The steps and columns that a forecast at this row may not know."""
        (targets, inputs, known), encoded = columns_of(self.config), self.trial.encoded
        others = [
            name for name in (*inputs, "w") if name not in (*targets, *known) and name in encoded.step(moment).values
        ]
        if encoded.pooled:
            # The classes decide the split, so that each gets its share, unless a whole file is the test.
            whole_file = "test_path" in self.config["data"] and "test" not in self.config["task"]
            for row in self.trial.scored:
                names = [] if row.sequence == moment.sequence else inputs
                names = [*names, *targets] if self.kind == "regress" or whole_file else names
                yield from ((step, name) for step in self._with_dropped(row.sequence) for name in names)
            return
        for at, step in enumerate(encoded.sequences[moment.sequence]):
            if at > last_forced or (at == moment.at and not encoded.horizon):
                yield from ((step, name) for name in targets)
            if at > moment.at:
                yield from ((step, name) for name in others)
        trained = {row.sequence for row in self.trial.training}
        for sequence in set(range(moment.sequence + 1, len(self.sequences))) - trained:
            yield from ((step, name) for step in encoded.sequences[sequence] for name in {*targets, *inputs})
        for rows, _ in self.trial.stretches:  # sequences may cover the same period
            if rows[0].sequence != moment.sequence:
                steps = encoded.sequences[rows[0].sequence][rows[0].at + encoded.horizon :]
                yield from ((step, name) for step in steps for name in targets)

    def _with_dropped(self, sequence):
        """A sequence's answer also stands in the rows that its gaps cost it."""
        name, steps = self.sequences[sequence]
        number, table = steps[0].source[0], self.case.tables[steps[0].source[0]]
        return [replace(steps[0], source=(number, index)) for index in table.index[table.id == name]]

    def _other(self, name, value):
        if isinstance(value, str):
            return {"ant": "ant", "bee": "aphid"}.get(value, "bee")
        return value + 1 if name == "w" else 3 * value

    def units_and_names_change_only_what_they_should(self):
        targets, inputs, _ = columns_of(self.config)
        name = self.rng.choice(sorted({*targets, *inputs}))
        if self.classes and name in targets:
            self._renamed_classes()
        elif self.config["task"].get("scale") != "none" and "transform" not in self.config["data"]:
            self._rescaled(name, name in targets)

    def _renamed_classes(self):
        names = dict(zip(CLASSES, ["9", "2.5", "-1", "10"], strict=True))
        config = copy.deepcopy(self.case.config)
        if isinstance(weights := config["task"].get("class_weights"), dict):
            config["task"]["class_weights"] = {names[name]: weight for name, weight in weights.items()}
        tables = [table.assign(y=table.y.map(names)) for table in self.case.tables]
        other = Run(replace(self.case, tables=tables, config=config), self.scratch / "renamed")
        assert other.predictions.step.equals(self.run.predictions.step)
        if self._same_choices(other) and "adapt" not in config["trainer"] and not self.bent:
            order = [other.meta["classes"].index(names[name]) for name in self.trial.classes]
            self.like_the_reference(Checks.saved_outputs.func(_with_run(self, other))[0][:, order])

    def _rescaled(self, name, is_target):
        """A swarm or a closed loop turns rounding into anything, so those get a factor that is exact."""
        factor, shift = (4.0, 0.0) if self.method in WITHOUT_REFERENCE else (0.37, 12.5)
        shift *= max(table[name].abs().max() for table in self.case.tables)
        tables = [table.assign(**{name: table[name] * factor + shift}) for table in self.case.tables]
        other = Run(replace(self.case, tables=tables), self.scratch / "rescaled")
        assert other.predictions.step.equals(self.run.predictions.step)
        if not self._same_choices(other) or (self.method in WITHOUT_REFERENCE and not _exact(self.case, name)):
            return
        if self.classes:
            assert_close(other.trial.test_brier, self.run.trial.test_brier, 1.0, self._brier_again)
            return
        outputs = other.by_row("prediction").copy()
        if is_target:
            column = self.trial.encoded.targets.index(name)
            outputs[:, column] = (outputs[:, column] - shift) / factor
        self.like_the_reference(outputs)

    def _brier_again(self, jitter):
        return scores.brier(self.truth, self.reference(jitter)[1], self.trial.classes)

    def _same_choices(self, other):
        """Rounding may flip an axis or break a tie, and a search weighs several targets by their units."""
        axes = (np.array((run.meta and run.meta["encoding"]["components"]) or 0) for run in (self.run, other))
        same = np.allclose(*axes) and self.run.trial.get("ridge") == other.trial.get("ridge")
        same = same and ("search" not in self.config or other.table("search.csv").best.equals(self.searched.best))
        event("choices under other units or names", "same" if same else "other")
        return same


def _with_run(checks, run):
    other = copy.copy(checks)
    other.run = run
    return other


def _exact(case, name):
    values = np.concatenate([table[name].dropna() for table in case.tables])
    return (abs(values) < 1e4).all() and (values * 64 % 1 == 0).all() and values.any()
