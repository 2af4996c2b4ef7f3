"""On any data and config, the product gives a clear refusal, or agrees with a plain reference and keeps its rules.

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
from whole.cases import CLASSES, TUNE_W, cases
from whole.product import Run, TrialError, time_stamps
from whole.rows import folds_of, rows_of
from whole.steps import ImpossibleError, columns_of, missing, require, sequences_of
from whole.trial import WITHOUT_REFERENCE, ProductChoices, Trial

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
            if not (unbounded(case.config) and "had a finite cost" in str(error)):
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
    """Return the config with a search's candidate values, still scored on the rows that it had without them."""
    config = copy.deepcopy(config)
    for key, value in choice.items():
        *blocks, name = key.split(".")
        if key == "task.washout":
            config["task"].setdefault("test_washout", config["task"].get("washout", "auto"))
        reduce(dict.get, blocks, config)[name] = value
    return config


def candidates(config, searched=None):
    """Return a config for each value of a search over one key, or for each that an optimiser chose in `searched`."""
    ((key, values),) = config["search"]["space"].items()
    if searched is not None and "method" in config["search"]:
        assert len(searched) == config["search"]["candidates"] and set(searched[key]) <= set(values)
        values = searched[key].tolist()
    return [choosing(config, {key: value}) for value in values]


def validations(sequences, config, jitter=0.0):
    """Return a reference trial for each fold of a search. The test's own split must be possible too."""
    rows = rows_of(sequences, config)
    Trial(sequences, rows, config)
    folds = folds_of(rows, lambda row: row.scorable and row.weight > 0, config["task"])
    return [Trial(sequences, fold, config, jitter=jitter) for fold in folds]


def check_refusal(case, message):
    """Check that a refusal names a config key or a file, and that the reference finds the case impossible too."""
    event("outcome", "refused")
    assert re.search(r"(data|task|trainer|readout|reservoir)\.\w+|\.csv|data:|Search for", message), message
    with pytest.raises(ImpossibleError):
        sequences = sequences_of(case.tables, case.config)
        Trial(sequences, rows_of(sequences, case.config), case.config)
        if "search" in case.config:
            validations(sequences, case.config)
            needed = all if "method" in case.config["search"] else any  # an optimiser may try only one of the values
            usable = needed(_can_be_scored(sequences, config) for config in candidates(case.config))
            require(usable, "no candidate works")
        pytest.fail(f"the reference can do what the product refuses: {message}")


def _can_be_scored(sequences, config):
    """Return whether a candidate gets a score. A loop through products or unbounded units may overflow."""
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
    """Return whether the units' activation has no bound."""
    return config.get("reservoir", {}).get("activation") in ("relu", "identity")


def has_search_reference(config):
    """Return whether the reference can score candidates alone: their weights and components are not saved."""
    return config["trainer"]["method"] not in WITHOUT_REFERENCE and "components" not in config["task"]


def search_score(sequences, config, jitter=0.0):
    """Return the reference's score of one candidate: its mean over the search's trials and folds."""
    try:
        trials = validations(sequences, config, jitter)
    except ImpossibleError:
        return np.inf
    fold_scores = []
    for number in range(config["search"]["trials"]):
        for trial in trials:
            outputs = list(trial.perform(RandomStreams(config["seed"], ("search", number)))[0].values())
            truth = [trial.encoded.truth(row) for row in trial.scored]
            if trial.encoded.has_classes:
                fold_scores.append(scores.brier(truth, outputs, trial.classes))
            else:
                fold_scores.append(scores.errors(truth, outputs)["test_mae"].mean())
    return np.mean(fold_scores)


def assert_close(actual, expected, size, with_jitter):
    """Assert agreement to a millionth of `size`, or else to within what rounding can do.

    `with_jitter(jitter)` computes the expected value again, with rounding errors of that size.
    """
    actual = np.asarray(actual, float)
    expected = np.asarray(expected, float)
    assert actual.shape == expected.shape
    gap = np.where(actual == expected, 0, abs(actual - expected))
    if (gap <= 1e-6 * size + 1e-8 * abs(expected)).all():
        return
    event("tolerance", "widened")
    noise = np.max([abs(np.asarray(with_jitter(jitter), float) - expected) / size for jitter in JITTERS])
    assert not np.isfinite(noise) or noise > 1e-3 or np.max(gap / size) <= 1e-6 + 1e3 * noise, (
        np.max(gap / size),
        noise,
    )


class Checks:
    """The comparisons of one run of the product with the reference, and with itself on altered data."""

    def __init__(self, case, run, scratch):
        self.case = case
        self.run = run
        self.scratch = scratch
        self.rng = np.random.default_rng(case.seed)
        self.config = case.config
        if "search" in case.config:
            self.searched = run.table("search.csv")
            self.config = candidates(case.config, self.searched)[int(self.searched.best.argmax())]
        self.sequences = sequences_of(case.tables, self.config)
        self.method = self.config["trainer"]["method"]
        self.kind = self.config["task"]["kind"]
        self.nonlinear_readout = self.config["trainer"].get("form") == "bent"  # and so not saved
        self.trial, self.outputs, self.training_outputs = self.reference()
        self.truth = [self.trial.encoded.truth(row) for row in self.trial.scored]
        self.has_classes = self.trial.encoded.has_classes

    def reference(self, jitter=0.0):
        """Run the reference. Return its trial, its outputs on the scored rows, and those on the fitted rows."""
        run = self.run
        components = run.meta["encoding"]["components"] if run.meta else None
        choices = [ProductChoices() for _ in range(self.config.get("reservoir", {}).get("ensemble", 1))]
        if self.method in WITHOUT_REFERENCE:
            choices = [
                ProductChoices(w=run.w(index) if self.method in TUNE_W else None, w_out=member["w_out"])
                for index, member in enumerate(run.members)
            ]
        choices[0].ridge = run.trial.get("ridge")
        trial = Trial(self.sequences, rows_of(self.sequences, self.config), self.config, components, jitter)
        test_outputs, training_outputs = trial.perform(RandomStreams(self.case.seed, ("trial", 0)), choices)
        return trial, np.array(list(test_outputs.values())), training_outputs

    @cached_property
    def size(self):
        """The scale of each output: its target's range, but no less than a millionth of the target's magnitude."""
        if self.has_classes:
            return 1.0
        values = np.array([self.trial.encoded.truth(row) for row in self.trial.rows])
        return np.maximum(np.ptp(values, axis=0), 1e-6 * abs(values).max(axis=0)) + 1e-300

    def assert_like_the_reference(self, outputs):
        """Assert that these outputs of the scored rows are the reference's."""
        assert_close(outputs, self.outputs, self.size, lambda jitter: self.reference(jitter)[1])

    @cached_property
    def saved_outputs(self):
        """The saved network's outputs on the scored rows, and whether it warned that they are not the run's."""
        by_row = {}
        warned = False
        for rows, teacher_forced in self.trial.test_segments:
            warmup = rows[0].offset + teacher_forced if self.kind == "generate" else None
            outputs, warned = self.run.saved_outputs(self.sequences[rows[0].sequence][1], warmup)
            by_row |= {row.number: outputs if self.trial.encoded.pooled else outputs[row.offset] for row in rows}
        return np.array([by_row[row.number] for row in self.trial.scored]), warned

    def agrees_with_the_reference(self):
        """Check the scored rows, the predictions, the status, the training error and the chosen ridge."""
        run = self.run
        trial = self.trial
        assert run.by_row("step")[:, 0].tolist() == [row.number for row in trial.scored]
        if self.has_classes:
            self._classes_agree()
        else:
            self.assert_like_the_reference(run.by_row("prediction"))
            assert (run.trial.status == "diverged") == trial.diverged(run.by_row("prediction"))
            assert_close(
                run.trial.train_mse**0.5,
                self._train_rmse(self.training_outputs),
                self.size.max(),
                self._jittered_train_rmse,
            )
        if trial.validates and self.method == "ridge":
            errors = trial.members[0].validation_errors
            least = min(errors.values())
            chosen = errors[trial.members[0].ridge]
            assert_close(chosen, least, 100 * least + 1e-6, self._jittered_validation_error)

    def _train_rmse(self, training_outputs):
        """Return the root of the training MSE of these outputs."""
        truth = [self.trial.encoded.truth(row) for row in self.trial.fitted]
        return scores.errors(truth, list(training_outputs.values()))["test_mse"].mean() ** 0.5

    def _jittered_train_rmse(self, jitter):
        """Return the root of the reference's training MSE under jitter."""
        return self._train_rmse(self.reference(jitter)[2])

    def _jittered_validation_error(self, jitter):
        """Return the least validation error, moved as far as jitter moves that of the best or the chosen ridge."""
        errors = self.trial.members[0].validation_errors
        again = self.reference(jitter)[0].members[0].validation_errors
        best = min(errors, key=errors.get)
        return errors[best] + max(abs(again[ridge] - errors[ridge]) for ridge in (best, self.trial.members[0].ridge))

    def _classes_agree(self):
        """Check the classes, the Brier score, and that each predicted class has the reference's highest score."""

        def brier(outputs):
            return scores.brier(self.truth, outputs, self.trial.classes)

        assert not self.run.meta or self.run.meta["classes"] == self.trial.classes
        assert_close(
            self.run.trial.test_brier, brier(self.outputs), 1.0, lambda jitter: brier(self.reference(jitter)[1])
        )
        predicted = [self.trial.classes.index(name) for name in self.run.predictions.prediction]
        chosen = self.outputs[np.arange(len(predicted)), predicted]
        assert_close(chosen, self.outputs.max(axis=1), 1.0, lambda jitter: self.reference(jitter)[1].max(axis=1))

    def metrics_follow_from_the_predictions(self):
        """Check that the metrics follow from predictions.csv, and that its targets and labels are the data's."""
        run = self.run
        rows = self.trial.scored
        encoded = self.trial.encoded
        targets = run.by_row("target")
        outputs = run.by_row("prediction")
        if self.has_classes:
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
            if len(encoded.targets) > 1:
                for name, values in channels.items():
                    np.testing.assert_allclose(run.table("channels.csv")[name], values, rtol=1e-7)
        for name, value in expected.items():
            assert run.trial[name] == pytest.approx(value, rel=1e-7, abs=1e-9 * (name == "test_r2")), name
        if "sequence" in self.config["data"] and len(self.sequences) > 1:
            assert run.by_row("sequence")[:, 0].tolist() == [self.sequences[row.sequence][0] for row in rows]
            assert encoded.pooled or run.by_row("sequence_step")[:, 0].tolist() == [row.offset for row in rows]
        if "time" in self.config["data"] and not encoded.pooled:
            times = time_stamps(encoded.step(row, encoded.horizon).time for row in rows)
            assert all(time.startswith(shown) for time, shown in zip(times, run.by_row("time")[:, 0], strict=True))
        else:
            assert "time" not in run.predictions

    def saved_network_repeats_the_run(self):
        """Check that the saved network gives the run's outputs, or warns exactly where it cannot."""
        warnings = self.run.warnings
        assert any("are not saved" in text for text in warnings) == (not self.run.members) == self.nonlinear_readout
        if self.nonlinear_readout:
            return
        outputs, warned = self.saved_outputs
        adapts = "adapt" in self.config["trainer"]
        assert any("does not repeat the run" in text for text in warnings) == adapts
        ambiguous = "cannot tell those apart" in (self.run.folder / ".esnrun/trials.log").read_text()
        assert warned == (adapts or ambiguous) and (len(self.sequences) > 1 or not ambiguous)
        event("saved network", "says why it differs" if warned else "repeats the run")
        if not warned:
            self.assert_like_the_reference(outputs)

    def saved_network_continues_from_the_trained_state(self):
        """Check that the saved network gives the run's outputs from its trained state, given only the test's steps."""
        restarts = "warmup" in self.config["task"]
        if self.nonlinear_readout or self.trial.encoded.pooled or restarts or "adapt" in self.config["trainer"]:
            return
        horizon = self.trial.encoded.horizon
        by_row = {row.number: output for row, output in zip(self.trial.scored, self.outputs, strict=True)}
        for rows, teacher_forced in self.trial.test_segments:
            if rows[0].offset < max(horizon, 1):
                continue
            name, steps = self.sequences[rows[0].sequence]
            # The last steps of a training file are only targets, and the test file begins after them.
            skipped = horizon if "test_path" in self.config["data"] else 0
            first = rows[0].offset + skipped
            warmup = teacher_forced - skipped if self.kind == "generate" else None
            outputs, _ = self.run.saved_outputs(steps[first:], warmup, start="trained", sequence=name)
            by_row |= {row.number: outputs[row.offset - first] for row in rows[skipped:]}
            event("trained state", "continued")
        self.assert_like_the_reference([by_row[row.number] for row in self.trial.scored])

    def search_agrees_with_the_reference(self):
        """Check that the search chose its best candidate, and that each candidate's score is the reference's."""
        if "search" not in self.config:
            return
        assert self.searched.best.argmax() == self.searched.score.argmin()
        if not has_search_reference(self.config):
            return
        for config, product_score in zip(candidates(self.case.config, self.searched), self.searched.score, strict=True):
            size = 1.0 if self.has_classes else self.size.max()
            score = partial(search_score, self.sequences, config)
            assert_close(product_score, score(), size, score)

    def the_future_changes_nothing(self):
        """Check that altering the data after a test row changes neither the training nor the predictions up to it."""
        if self.config["data"].get("transform") == "minmax":
            return  # a documented exception
        rows, teacher_forced = self.trial.test_segments[self.rng.integers(len(self.trial.test_segments))]
        origin = rows[0] if self.rng.random() < 0.5 else rows[self.rng.integers(len(rows))]
        tables = [table.copy() for table in self.case.tables]
        for step, name in self._future_cells(origin, min(origin.offset, rows[teacher_forced - 1].offset)):
            if not step.source:
                continue
            table_number, index = step.source
            value = tables[table_number].at[index, name]
            if not missing(value):
                tables[table_number].at[index, name] = self._altered_value(name, value)
        other = Run(replace(self.case, tables=tables), self.scratch / "future")

        if not self.nonlinear_readout:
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
        kept = [row.number for row in rows if row.offset <= origin.offset]
        ours, theirs = (run.predictions[run.predictions.step.isin(kept)] for run in (self.run, other))
        assert ours.prediction.equals(theirs.prediction)

    def _future_cells(self, origin, last_teacher_forced):
        """Yield each (step, column) that a prediction at the row `origin` must not depend on."""
        targets, inputs, known = columns_of(self.config)
        encoded = self.trial.encoded
        others = [
            name for name in (*inputs, "w") if name not in (*targets, *known) and name in encoded.step(origin).values
        ]
        if encoded.pooled:
            # The classes decide the split, so that each gets its share, unless a whole file is the test.
            whole_file = "test_path" in self.config["data"] and "test" not in self.config["task"]
            for row in self.trial.scored:
                names = [] if row.sequence == origin.sequence else inputs
                names = [*names, *targets] if self.kind == "regress" or whole_file else names
                yield from ((step, name) for step in self._steps_including_dropped(row.sequence) for name in names)
            return
        for offset, step in enumerate(encoded.sequences[origin.sequence]):
            if offset > last_teacher_forced or (offset == origin.offset and not encoded.horizon):
                yield from ((step, name) for name in targets)
            if offset > origin.offset:
                yield from ((step, name) for name in others)
        trained = {row.sequence for row in self.trial.training}
        for sequence in set(range(origin.sequence + 1, len(self.sequences))) - trained:
            yield from ((step, name) for step in encoded.sequences[sequence] for name in {*targets, *inputs})
        for rows, _ in self.trial.test_segments:  # sequences may cover the same period
            if rows[0].sequence != origin.sequence:
                steps = encoded.sequences[rows[0].sequence][rows[0].offset + encoded.horizon :]
                yield from ((step, name) for step in steps for name in targets)

    def _steps_including_dropped(self, sequence):
        """Return a step for each table row of a sequence, since rows dropped for gaps hold its target too."""
        name, steps = self.sequences[sequence]
        number = steps[0].source[0]
        table = self.case.tables[number]
        return [replace(steps[0], source=(number, index)) for index in table.index[table.id == name]]

    def _altered_value(self, name, value):
        """Return another valid value for a cell of this column."""
        if isinstance(value, str):
            return {"ant": "ant", "bee": "aphid"}.get(value, "bee")
        return value + 1 if name == "w" else 3 * value

    def units_and_names_change_only_what_they_should(self):
        """Check that rescaling one column, or renaming the classes, leaves the predictions equivalent."""
        targets, inputs, _ = columns_of(self.config)
        name = self.rng.choice(sorted({*targets, *inputs}))
        if self.has_classes and name in targets:
            self._check_renamed_classes()
        elif self.config["task"].get("scale") != "none" and "transform" not in self.config["data"]:
            self._check_rescaled_column(name, name in targets)

    def _check_renamed_classes(self):
        """Check that class names which sort differently give the same scores."""
        names = dict(zip(CLASSES, ["9", "2.5", "-1", "10"], strict=True))
        config = copy.deepcopy(self.case.config)
        weights = config["task"].get("class_weights")
        if isinstance(weights, dict):
            config["task"]["class_weights"] = {names[name]: weight for name, weight in weights.items()}
        tables = [table.assign(y=table.y.map(names)) for table in self.case.tables]
        other = Run(replace(self.case, tables=tables, config=config), self.scratch / "renamed")
        assert other.predictions.step.equals(self.run.predictions.step)
        if self._made_same_choices(other) and "adapt" not in config["trainer"] and not self.nonlinear_readout:
            order = [other.meta["classes"].index(names[name]) for name in self.trial.classes]
            self.assert_like_the_reference(Checks.saved_outputs.func(_with_run(self, other))[0][:, order])

    def _check_rescaled_column(self, name, is_target):
        """Check that an affine change of one column changes the outputs only by the same change of units.

        A swarm can amplify any rounding error, so trainers without a reference get a factor that is exact.
        """
        factor, shift = (4.0, 0.0) if self.method in WITHOUT_REFERENCE else (0.37, 12.5)
        shift *= max(table[name].abs().max() for table in self.case.tables)
        tables = [table.assign(**{name: table[name] * factor + shift}) for table in self.case.tables]
        other = Run(replace(self.case, tables=tables), self.scratch / "rescaled")
        assert other.predictions.step.equals(self.run.predictions.step)
        if not self._made_same_choices(other) or (
            self.method in WITHOUT_REFERENCE and not _scales_exactly(self.case, name)
        ):
            return
        if self.has_classes:
            assert_close(other.trial.test_brier, self.run.trial.test_brier, 1.0, self._jittered_brier)
            return
        outputs = other.by_row("prediction").copy()
        if is_target:
            column = self.trial.encoded.targets.index(name)
            outputs[:, column] = (outputs[:, column] - shift) / factor
        self.assert_like_the_reference(outputs)

    def _jittered_brier(self, jitter):
        """Return the reference's Brier score under jitter."""
        return scores.brier(self.truth, self.reference(jitter)[1], self.trial.classes)

    def _made_same_choices(self, other):
        """Return whether another run chose the same components, ridge and candidate.

        Rounding may flip a component or break a tie, and a search weights several targets by their units.
        """
        axes = (np.array((run.meta and run.meta["encoding"]["components"]) or 0) for run in (self.run, other))
        same = np.allclose(*axes) and self.run.trial.get("ridge") == other.trial.get("ridge")
        same = same and ("search" not in self.config or other.table("search.csv").best.equals(self.searched.best))
        event("choices under other units or names", "same" if same else "other")
        return same


def _with_run(checks, run):
    """Return a copy of the checks that looks at another run."""
    other = copy.copy(checks)
    other.run = run
    return other


def _scales_exactly(case, name):
    """Return whether a column holds only small multiples of 1/64, which a file stores without rounding."""
    values = np.concatenate([table[name].dropna() for table in case.tables])
    return (abs(values) < 1e4).all() and (values * 64 % 1 == 0).all() and values.any()
