"""The reference, part 5: a whole trial, computed one row at a time.

Values that belong to rows, such as weights, states and teachers, are kept in dicts by row number.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from whole.encoded import Encoded
from whole.rows import folds_of
from whole.steps import SEQUENCE_TASKS, require
from whole.units import DEFAULT_FEATURES, PLUGINS, Units, features

WITHOUT_REFERENCE = ("psoesn", "free_run", "pso_reservoir", "tuned_reservoir")  # their weights are the product's
ONLINE = ("rls", "force", "lms", "bpdc")


@dataclass
class ProductChoices:
    """What the product found for one ensemble member, where the reference cannot compute it or checks it apart."""

    ridge: float | None = None
    w: np.ndarray | None = None
    w_out: np.ndarray | None = None


class Features(NamedTuple):
    """What the readout gets at one row."""

    z: np.ndarray
    base: np.ndarray | float  # added to the output: the target's last value with `readout.increment`, else 0


class Trial:
    """One trial on the given rows. The constructor raises an ImpossibleError if the documentation rules it out.

    With `jitter`, features are disturbed a little and solved for less carefully, to show what rounding can do.
    """

    def __init__(self, sequences, rows, config, product_components=None, jitter=0.0):
        self.config = config
        self.task = config["task"]
        self.rows = rows
        self.jitter = jitter
        self.training = [row for row in rows if row.training]
        self.weights = {row.number: row.weight if row.supervised and row.fittable else 0.0 for row in self.training}
        self.fitted = [row for row in self.training if self.weights[row.number]]
        require(self.task["kind"] in SEQUENCE_TASKS or len(self.fitted) >= 2, "too little to fit")
        self.encoded = Encoded(sequences, rows, config, product_components)
        self._find_test_segments()
        require(self.scored, "nothing to score")
        if self.encoded.has_classes:
            self._apply_class_weights()
        self.tanh_readout = config.get("readout", {}).get("activation") == "tanh"
        self._check_readout()
        trainer = config["trainer"]
        chooses_ridge = trainer["method"] == "ridge" and "ridge" not in trainer
        self.validates = chooses_ridge or "fitness" in trainer or trainer.get("weights") == "all"
        self.folds = []
        if self.validates:
            self.folds = folds_of(rows, lambda row: self.weights[row.number] > 0, self.task)

    def _check_readout(self):
        """Require that a tanh readout can reach the targets, and that a last value is there if one is needed."""
        if self.tanh_readout:
            require(max(abs(self.encoded_target(row)).max() for row in self.fitted) <= 1, "tanh falls short")
        targets_are_inputs = set(self.encoded.targets) <= set(self.encoded.inputs)
        if self.config["trainer"]["method"] == "last_value":
            require(targets_are_inputs, "no last value")
        if "increment" in self.config.get("readout", {}) and self.task["kind"] == "predict":
            inputs_unmixed = not {"squash", "components"} & self.task.keys()
            require(inputs_unmixed and targets_are_inputs, "nothing to add to")

    def _find_test_segments(self):
        """List the test rows of each tested sequence, with how many are teacher-forced; and list the scored rows."""
        self.test_segments = []
        self.scored = []
        for sequence in dict.fromkeys(row.sequence for row in self.rows if row.testing):
            rows = [row for row in self.rows if row.testing and row.sequence == sequence]
            warmup = 0
            teacher_forced = len(rows)
            if self.task["kind"] == "generate":
                if rows[0].restart or not rows[0].offset:
                    warmup = self.task.get("warmup", rows[0].test_washout)
                # The free run starts from the first value after the warm-up that is not interpolated.
                observed = (k for k in range(warmup, len(rows)) if not self.encoded.step(rows[k]).interpolated)
                teacher_forced = next(observed, len(rows) - 1) + 1
            self.test_segments.append((rows, teacher_forced))
            self.scored += [row for row in rows[warmup:] if row.scorable]

    def _apply_class_weights(self):
        """Find the classes of the fitted rows, and multiply each row's weight by that of its class."""
        labels = [self.encoded.truth(row) for row in self.fitted]
        self.classes = sorted(set(labels))
        require(len(self.classes) >= 2, "one class")
        class_weights = self.task.get("class_weights", {})
        if class_weights == "balanced":
            class_weights = {name: len(labels) / len(self.classes) / labels.count(name) for name in self.classes}
        for row, label in zip(self.fitted, labels, strict=True):
            self.weights[row.number] *= class_weights.get(label, 1.0)

    def encoded_target(self, row):
        """Return the output that the network should give on a row: scaled numbers, or a one-hot class."""
        if self.encoded.has_classes:
            return np.array([float(name == self.encoded.truth(row)) for name in self.classes])
        return self.encoded.encoded_target(row)

    def perform(self, streams, product_choices=None):
        """Train and test the ensemble. Return its outputs on the scored and on the fitted rows, in the data's units."""
        self.members = []
        for index in range(self.config.get("reservoir", {}).get("ensemble", 1)):
            member_streams = streams.child("member", index) if index else streams
            choices = product_choices[index] if product_choices else ProductChoices()
            self.members.append(Member(self, member_streams, choices))
        test_outputs = {}
        for rows, teacher_forced in self.test_segments:
            outputs = np.mean([member.run_test(rows, teacher_forced) for member in self.members], axis=0)
            for k, (row, output) in enumerate(zip(rows, outputs, strict=True)):
                last_output = None if k < teacher_forced else test_outputs[rows[k - 1].number]
                test_outputs[row.number] = self._decode(output, row, last_output)
        training_outputs = {}
        for row in self.fitted:
            output = np.mean([member.training_output(row) for member in self.members], axis=0)
            training_outputs[row.number] = self._decode(output, row, None)
        return {row.number: test_outputs[row.number] for row in self.scored}, training_outputs

    def diverged(self, outputs):
        """Return whether these outputs of the scored rows have diverged, by docs/reference/output-files.md."""
        encoded = self.encoded
        outputs = np.array(outputs, float)
        if not np.isfinite(outputs).all():
            return True
        truth = np.array([encoded.truth(row) for row in self.scored])
        if self.tanh_readout and not encoded.difference:
            stuck = abs((outputs[-10:] - encoded.shift) / encoded.size) > 1 - 1e-6
            inside = abs((truth[-10:] - encoded.shift) / encoded.size) < 1 - 1e-3
            if (stuck & inside).all(axis=0).any():
                return True
        all_targets = np.array([encoded.truth(row) for row in self.rows if row.training or row.testing])
        for output, target, values in zip(outputs.T, truth.T, all_targets.T, strict=True):
            margin = np.ptp(values) / 2 or max(abs(values[0]), 1) / 2
            outside = output.min() < values.min() - margin or output.max() > values.max() + margin
            large_error = np.mean(((output - target) / margin) ** 2) > 1
            if outside and (self.task["kind"] == "generate" or large_error):
                return True
        return False

    def _decode(self, output, row, last_output):
        """Convert an output to the data's units. A change is added to `last_output`, or if None to the true value."""
        encoded = self.encoded
        if encoded.has_classes:
            return output
        value = output * encoded.size + encoded.shift
        if encoded.difference:
            return value + (encoded.target_values(row) if last_output is None else last_output)
        return value


class Member:
    """One network of the ensemble. The constructor draws and trains it."""

    def __init__(self, trial, streams, product_choices):
        self.trial = trial
        self.encoded = trial.encoded
        self.trainer = trial.config["trainer"]
        self.method = self.trainer["method"]
        self.readout = trial.config.get("readout", {})
        if self.method == "linear":
            self.readout = {"features": ["constant", "inputs"]}
        self.jitter_rng = np.random.default_rng(0)
        self.input_cache = {}
        self.w_out = None
        self.p = None  # the inverse correlation matrix of RLS and FORCE
        self._draw(streams)
        self._prepare_reservoir(product_choices.w)
        self._train_readout(product_choices)

    def _draw(self, streams):
        """Draw the reservoir, and for each training row the state noise and the possibly noisy teacher."""
        settings = self.trial.config.get("reservoir", {"units": 1})
        training = self.trial.training
        self.input_count = len(self.u(training[0].sequence, 0))
        self.units = Units(settings, self.encoded, self.input_count, streams)
        self.zero_state = np.zeros(self.units.size)
        amplitude = settings.get("noise", 0.0)
        noise = streams("noise").uniform(-amplitude, amplitude, (len(training), self.units.size))
        self.state_noise = {row.number: noise[k] for k, row in enumerate(training)}
        self.teachers = {row.number: self.encoded.teacher(row) for row in training}
        amplitude = self.trial.task.get("teacher_noise")
        if amplitude:
            noise = streams("teacher").uniform(-amplitude, amplitude, (len(training), len(self.encoded.targets)))
            self.teachers = {row.number: self.teachers[row.number] + noise[k] for k, row in enumerate(training)}

    def _prepare_reservoir(self, product_w):
        """Apply whatever changes the reservoir itself, and collect its features and states on the training rows."""
        trial = self.trial
        plasticity = trial.config.get("reservoir", {}).get("plasticity")
        if plasticity:
            self.units.apply_plasticity(plasticity, list(self._training_steps()), trial.jitter)
        if product_w is not None:  # the product's W has the gains from plasticity folded in
            self.units.layers[0].w = product_w / self.units.layers[0].a[:, None]
        self.features, self.states = self._drive(self.teachers)
        if "relearn" in self.trainer:
            x = np.array([self.states[row.number] * trial.weights[row.number] ** 0.5 for row in trial.training])
            self.units.layers[0].w @= x.T @ x @ np.linalg.inv(x.T @ x + self.trainer["relearn"] * np.eye(x.shape[1]))
            self.features, self.states = self._drive(self.teachers)

    def _train_readout(self, product_choices):
        """Set `w_out` by the config's training method. The baseline `last_value` has none."""
        if self.method in WITHOUT_REFERENCE:
            self.w_out = product_choices.w_out
        elif self.method in ONLINE:
            self._learn_online()
        elif self.method == "shrunk":
            z, targets = self._weighted_system(self.features, self.trial.training)
            fitted = np.array([self.trial.weights[row.number] > 0 for row in self.trial.training])
            self.w_out = PLUGINS["shrunk"](z[fitted], targets[fitted], np.ones(fitted.sum()))  # already weighted
        elif self.method != "last_value":
            self._fit_ridge(product_choices.ridge)

    def _training_steps(self):
        """Yield, for each training step: whether it starts a sequence, u, the feedback, and whether it is fitted."""
        for row in self.trial.training:
            fitted = self.trial.weights[row.number] > 0
            for sequence, offset in self.encoded.positions(row):
                yield not offset, self.u(sequence, offset), self.teacher_feedback(self.teachers, row), fitted

    def teacher_feedback(self, teachers, row):
        """Return the table of the latest teachers that a training row is fed back, the newest first."""
        return np.array([teachers[row.number - min(back, row.offset)] for back in range(self.encoded.feedback_depth)])

    def u(self, sequence, offset):
        """Return the network's input at one step, which is computed only once."""
        if (sequence, offset) not in self.input_cache:
            self.input_cache[sequence, offset] = self.encoded.u(sequence, offset)
        return self.input_cache[sequence, offset]

    def step(self, x, u, feedback, noise=0.0):
        """Advance the reservoir by one step, and return the new state and the readout's features."""
        x = self.units.step(x, u, feedback, noise)
        z = features(self.readout, self.encoded, u, x, feedback)
        if self.trial.jitter:
            z += self.trial.jitter * (1 + abs(z)) * self.jitter_rng.standard_normal(len(z))
        base = self._last_value(u, feedback) if "increment" in self.readout else 0.0
        return x, Features(z, base)

    def _last_value(self, u, feedback):
        """Return the targets' last known values, from the feedback or else from the inputs."""
        if len(feedback):
            return feedback[0]
        column_of_input = [name for name in self.encoded.inputs for _ in range(self.encoded.lags(name))]
        return u[[column_of_input.index(name) for name in self.encoded.targets]]

    def output(self, features, w_out=None):
        """Return the readout's output for one row's features, with its own weights unless `w_out` is given."""
        sums = (self.w_out if w_out is None else w_out) @ features.z
        if self.trainer.get("form") == "bent":
            sums = np.arcsinh(sums)
        return np.tanh(sums) if self.trial.tanh_readout else sums + features.base

    def training_output(self, row):
        """Return the trained readout's output on a training row, under teacher forcing."""
        if self.method == "last_value":
            return self.run_test([row], 1)[0]
        return self.output(self.features[row.number])

    def _pooled_features(self, sequence):
        """Return a sequence's features, averaged over each interval.

        Each step is repeated once for every interval, so that the steps always divide evenly.
        """
        intervals = self.trial.task.get("intervals", 3)
        x = self.zero_state
        repeated = []
        for offset in range(len(self.encoded.sequences[sequence])):
            x, features = self.step(x, self.u(sequence, offset), np.zeros(0))
            repeated += [features.z] * intervals
        means = [interval.mean(axis=0) for interval in np.split(np.array(repeated), intervals)]
        return Features(np.concatenate(means), 0.0)

    def _state_before(self, row, states):
        """Return the state after the previous row, or the zero state at the start of a sequence."""
        return states[row.number - 1] if row.offset else self.zero_state

    def _drive(self, teachers, noisy=True):
        """Run over the training rows under teacher forcing. Return each row's features, and the state after it."""
        features = {}
        states = {}
        for row in self.trial.training:
            if self.encoded.pooled:
                features[row.number] = self._pooled_features(row.sequence)
                continue
            x = self._state_before(row, states)
            u = self.u(row.sequence, row.offset)
            noise = self.state_noise[row.number] if noisy else 0.0
            states[row.number], features[row.number] = self.step(x, u, self.teacher_feedback(teachers, row), noise)
        return features, states

    def _weighted_system(self, features, rows):
        """Return the features and targets of the least-squares problem, each row times the root of its weight."""
        weights = self.trial.weights
        roots = np.sqrt([weights[row.number] for row in rows])[:, None]
        targets = np.array([self.trial.encoded_target(row) * bool(weights[row.number]) for row in rows])
        if self.trial.tanh_readout:
            targets = np.arctanh(targets.clip(-1 + 1e-15, 1 - 1e-15))
        targets = [target - features[row.number].base for target, row in zip(targets, rows, strict=True)]
        return np.array([features[row.number].z for row in rows]) * roots, targets * roots

    def _ridge_solver(self, features, rows):
        """Return the function that gives W_out = Y Zᵀ (Z Zᵀ + ridge I)⁻¹ on these rows, for any ridge."""
        z, targets = self._weighted_system(features, rows)
        u, s, vt = np.linalg.svd(z, full_matrices=False)
        u, s, v = (part[..., s > 1e-15 * s[0]] for part in (u, s, vt.T))

        def solve(ridge):
            if self.trial.jitter and ridge >= 1e-10:
                return np.linalg.lstsq(z.T @ z + ridge * np.eye(z.shape[1]), z.T @ targets, rcond=1e-17)[0].T
            return targets.T @ u * (s / (s * s + ridge)) @ v.T

        return solve

    def _fit_ridge(self, product_ridge):
        """Fit the readout by ridge regression, and again for each `trainer.retrain`.

        Where the ridge is chosen, the product's choice is used if given: the test checks apart that it is as good.
        """
        trial = self.trial
        features, states, teachers = self.features, self.states, self.teachers
        for retraining in range(self.trainer.get("retrain", 0) + 1):
            if retraining:
                teachers = self._own_outputs_as_teachers(teachers)
                features, states = self._drive(teachers)
            self.ridge = self.trainer.get("ridge", 0.0)
            if trial.validates:
                errors = self.validation_errors = self._validation_errors(features, states, teachers)
                self.ridge = min(sorted(errors, reverse=True), key=errors.get)  # a tie goes to the larger ridge
                if product_ridge:
                    self.ridge = next(ridge for ridge in errors if abs(ridge / product_ridge - 1) < 1e-9)
            self.w_out = self._ridge_solver(features, trial.training)(self.ridge)

    def _own_outputs_as_teachers(self, teachers):
        """Return teachers for retraining: after each fitted row, the readout's own one-step prediction."""
        features, _ = self._drive(teachers, noisy=False)
        new_teachers = dict(self.teachers)
        for row in self.trial.training:
            if row.offset and self.trial.weights[row.number - 1]:
                new_teachers[row.number] = self.output(features[row.number - 1])
        return new_teachers

    def _validation_errors(self, features, states, teachers):
        """Return the validation error of each candidate ridge, summed over the folds."""
        closed_loop = self.encoded.kind == "generate"
        powers = range(-22, 3) if closed_loop else range(-10, 5)
        errors = {10.0**power: 0.0 for power in powers}
        for fold in self.trial.folds:
            solve = self._ridge_solver(features, [row for row in fold if row.supervised])
            held_out = [row for row in fold if row.testing]
            readouts = np.array([solve(ridge) for ridge in errors])
            if closed_loop:
                fold_errors = self._free_run_errors(readouts, held_out, states, teachers)
            else:
                z, targets = self._weighted_system(features, held_out)
                fold_errors = [np.square(z @ w_out.T - targets).sum() for w_out in readouts]
            for ridge, error in zip(errors, fold_errors, strict=True):
                errors[ridge] += error if np.isfinite(error) else np.inf
        return errors

    def _free_run_errors(self, readouts, held_out, states, teachers):
        """Return each readout's mean squared error in free runs, on up to 8 windows of up to 200 held-out rows."""
        weights = self.trial.weights
        index_of = {row.number: index for index, row in enumerate(self.trial.training)}
        windows = []  # from each weighted row, the held-out rows that follow it without a break
        for start, first in enumerate(held_out):
            if weights[first.number]:
                later = enumerate(held_out[start:])
                windows.append([row for gap, row in later if index_of[row.number] == index_of[first.number] + gap])
        length = min(200, max(map(len, windows)))
        windows = [window[:length] for window in windows if len(window) >= length]

        states = dict(states)
        for row in self.trial.training[index_of[held_out[0].number] :]:  # from the first held-out row on, no noise
            u = self.u(row.sequence, row.offset)
            states[row.number], _ = self.step(self._state_before(row, states), u, self.teacher_feedback(teachers, row))

        squared_errors = np.zeros(len(readouts))
        total_weight = 0.0
        for window in sorted({round(position) for position in np.linspace(0, len(windows) - 1, 8)}):
            first = windows[window][0]
            rows = [row for row in windows[window] if row.sequence == first.sequence]
            total_weight += sum(weights[row.number] for row in rows)
            for candidate, w_out in enumerate(readouts):
                x = self._state_before(first, states)
                feedback = self.teacher_feedback(teachers, first)
                for row in rows:
                    x, features = self.step(x, self.u(row.sequence, row.offset), feedback)
                    output = self.output(features, w_out)
                    feedback = _push_output(feedback, output)
                    error = np.square(output - self.trial.encoded_target(row)).mean()
                    squared_errors[candidate] += weights[row.number] * error
        return squared_errors / total_weight

    def _learn_online(self):
        """Train the readout one row at a time. In `generate`, FORCE and BPDC feed back their own output."""
        trial = self.trial
        width = len(self.features[trial.training[0].number].z)
        self.w_out = np.zeros((len(trial.encoded_target(trial.training[0])), width))
        self.p = np.eye(width) / self.trainer.get("ridge", 1.0 if self.method == "force" else 1e-4)
        max_weight = max(trial.weights.values()) if self.method in ("lms", "bpdc") else 1.0
        feeds_back_output = self.method in ("force", "bpdc") and self.encoded.kind == "generate"
        x = feedback = error = None
        for row in trial.training:
            free_running = feeds_back_output and row.offset and trial.weights[row.number - 1]
            if not free_running:
                feedback = self.teacher_feedback(self.teachers, row)
            if not row.offset:
                x = self.zero_state
            x, features = self.step(x, self.u(row.sequence, row.offset), feedback, self.state_noise[row.number])
            self.states[row.number] = x
            output = self.output(features)
            inherited = self._inherited_error(x, error) if free_running and self.method == "bpdc" else 0.0
            error = output - trial.encoded_target(row)
            self._update_readout(features.z, error - inherited, trial.weights[row.number] / max_weight)
            if self.method == "force":
                output = self.output(features)  # FORCE feeds back the output of the updated readout
            feedback = _push_output(feedback, output)

    def _inherited_error(self, x, last_error):
        """Return the part of this output's error that the last output's error caused through the feedback."""
        change = self.units.state_change_from(last_error)
        parts = {"constant": [0.0], "inputs": np.zeros(self.input_count), "states": change, "squares": 2 * x * change}
        names = self.readout.get("features", DEFAULT_FEATURES)
        return self.w_out @ np.concatenate([part for name, part in parts.items() if name in names])

    def _update_readout(self, z, error, weight):
        """Make one step of recursive least squares, or of normalised LMS, on a row with this weight."""
        if not weight:
            return
        if self.method in ("rls", "force"):
            gain = self.p @ z / (1 / weight + z @ self.p @ z)
            self.p = self.p - np.outer(gain, z @ self.p)
        else:
            rate, floor = (0.5, 1e-9) if self.method == "lms" else (0.2, 0.002)
            gain = weight * rate * z / (floor + z @ z)
        self.w_out = self.w_out - np.outer(error, gain)

    def run_test(self, rows, teacher_forced):
        """Return the encoded outputs on one test segment, whose first `teacher_forced` rows get the true feedback."""
        encoded = self.encoded
        if encoded.pooled:
            return [self.output(self._pooled_features(rows[0].sequence))]
        if self.method == "last_value":
            return [(encoded.target_values(row) - encoded.shift) / encoded.size for row in rows]
        x = self.zero_state if rows[0].restart else self._state_before(rows[0], self.states)
        scored = {row.number for row in self.trial.scored}
        after_training = self.w_out, self.p
        outputs = []
        for k, row in enumerate(rows):
            if k < teacher_forced:
                feedback = np.array([encoded.teacher(row, back) for back in range(encoded.feedback_depth)])
            else:
                feedback = _push_output(feedback, outputs[-1])
            x, features = self.step(x, self.u(row.sequence, row.offset), feedback)
            outputs.append(self.output(features))
            if self.trainer.get("adapt") and row.number in scored:
                self._update_readout(features.z, outputs[-1] - self.trial.encoded_target(row), 1.0)
        self.w_out, self.p = after_training  # no sequence learns from the test of another
        return outputs


def _push_output(feedback, output):
    """Return the feedback table with a new output on top, and its oldest row dropped. An open loop has no table."""
    return np.vstack([output, feedback[:-1]]) if len(feedback) else feedback
