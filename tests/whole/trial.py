"""The reference, part 5: a whole trial, a row at a time."""

from dataclasses import dataclass

import numpy as np
from whole.encoded import Encoded
from whole.rows import folds_of
from whole.steps import require
from whole.units import PLUGGED, Units, features

WITHOUT_REFERENCE = ("psoesn", "free_run", "pso_reservoir")
ONLINE = ("rls", "force", "lms", "bpdc")


@dataclass
class Given:
    """What the product found for one member, where the reference cannot know it or has checked it."""

    ridge: float | None = None
    w: np.ndarray | None = None
    w_out: np.ndarray | None = None


class Trial:
    """With `jitter`, features are disturbed a little and solved for less carefully, to see what rounding can do."""

    def __init__(self, sequences, rows, config, signs=None, jitter=0.0):
        self.config, self.task, self.rows, self.jitter = config, config["task"], rows, jitter
        self.training = [row for row in rows if row.training]
        self.weights = {row.number: row.weight if row.taught and row.fittable else 0.0 for row in self.training}
        pooled = self.task["kind"] in ("classify", "regress")
        require(pooled or np.count_nonzero(list(self.weights.values())) >= 2, "too little to fit")
        self.encoded = encoded = Encoded(sequences, rows, config, signs)
        self.fitted = [row for row in self.training if self.weights[row.number]]
        self._find_stretches()
        require(self.scored, "nothing to score")
        if encoded.classes:
            self._weigh_classes()
        self.squashed = config.get("readout", {}).get("activation") == "tanh"
        require(not self.squashed or max(abs(self.wanted(row)).max() for row in self.fitted) <= 1, "tanh falls short")
        trainer = config["trainer"]
        require(trainer["method"] != "last_value" or set(encoded.targets) <= set(encoded.inputs), "no last value")
        if "increment" in config.get("readout", {}) and self.task["kind"] == "predict":
            plain = not {"squash", "components"} & self.task.keys()
            require(plain and set(encoded.targets) <= set(encoded.inputs), "nothing to add to")
        self.chooses = (trainer["method"] == "ridge" and "ridge" not in trainer) or "fitness" in trainer
        self.folds = folds_of(rows, lambda row: self.weights[row.number] > 0, self.task) if self.chooses else []

    def _find_stretches(self):
        """For each tested sequence: its rows, and how many of them hear the teacher."""
        self.stretches, self.scored = [], []
        for sequence in dict.fromkeys(row.sequence for row in self.rows if row.testing):
            rows = [row for row in self.rows if row.testing and row.sequence == sequence]
            lead, forced = 0, len(rows)
            if self.task["kind"] == "generate":
                lead = self.task.get("warmup", rows[0].washout) if rows[0].restart or not rows[0].at else 0
                real = (k for k in range(lead, len(rows)) if not self.encoded.step(rows[k]).interpolated)
                forced = next(real, len(rows) - 1) + 1
            self.stretches.append((rows, forced))
            self.scored += [row for row in rows[lead:] if row.scorable]

    def _weigh_classes(self):
        labels = [self.encoded.truth(row) for row in self.fitted]
        self.classes, given = sorted(set(labels)), self.task.get("class_weights", {})
        require(len(self.classes) >= 2, "one class")
        if given == "balanced":
            given = {name: len(labels) / len(self.classes) / labels.count(name) for name in self.classes}
        for row, label in zip(self.fitted, labels, strict=True):
            self.weights[row.number] *= given.get(label, 1.0)

    def wanted(self, row):
        if self.encoded.classes:
            return np.array([float(name == self.encoded.truth(row)) for name in self.classes])
        return self.encoded.wanted(row)

    def perform(self, streams, given=None):
        """Outputs in the data's units by row number: of the scored rows, and of the fitted ones."""
        count = self.config.get("reservoir", {}).get("ensemble", 1)
        self.members = [
            Member(self, streams.child("member", index) if index else streams, given[index] if given else Given())
            for index in range(count)
        ]
        tested = {}
        for rows, forced in self.stretches:
            outputs = np.mean([member.test(rows, forced) for member in self.members], axis=0)
            for k, (row, output) in enumerate(zip(rows, outputs, strict=True)):
                tested[row.number] = self._decoded(output, row, None if k < forced else tested[rows[k - 1].number])
        trained = {}
        for row in self.fitted:
            output = np.mean([member.taught_output(row) for member in self.members], axis=0)
            trained[row.number] = self._decoded(output, row, None)
        return {row.number: tested[row.number] for row in self.scored}, trained

    def diverged(self, outputs):
        """The status that these outputs of the scored rows deserve, as docs/commands.md defines it."""
        encoded = self.encoded
        outputs = np.array(outputs, float)
        if not np.isfinite(outputs).all():
            return True
        truth = np.array([encoded.truth(row) for row in self.scored])
        if self.squashed and not encoded.difference:
            stuck = abs((outputs[-10:] - encoded.shift) / encoded.size) > 1 - 1e-6
            inside = abs((truth[-10:] - encoded.shift) / encoded.size) < 1 - 1e-3
            if (stuck & inside).all(axis=0).any():
                return True
        used = np.array([encoded.truth(row) for row in self.rows if row.training or row.testing])
        for output, target, values in zip(outputs.T, truth.T, used.T, strict=True):
            half = np.ptp(values) / 2 or max(abs(values[0]), 1) / 2
            outside = output.min() < values.min() - half or output.max() > values.max() + half
            large_error = np.mean(((output - target) / half) ** 2) > 1
            if outside and (self.task["kind"] == "generate" or large_error):
                return True
        return False

    def _decoded(self, output, row, last_output):
        encoded = self.encoded
        if encoded.classes:
            return output
        value = output * encoded.size + encoded.shift
        if encoded.difference:
            return value + (encoded.level(row) if last_output is None else last_output)
        return value


class Member:
    def __init__(self, trial, streams, given):
        self.trial, self.encoded, self.trainer = trial, trial.encoded, trial.config["trainer"]
        self.method, self.rng = self.trainer["method"], np.random.default_rng(0)
        self.inputs, training = {}, trial.training
        self._draw(streams)
        self.teachers = {row.number: self.encoded.teacher(row) for row in training}
        if size := trial.task.get("teacher_noise"):
            noise = streams("teacher").uniform(-size, size, (len(training), len(self.encoded.targets)))
            self.teachers = {row.number: self.teachers[row.number] + noise[k] for k, row in enumerate(training)}

        if rule := trial.config.get("reservoir", {}).get("plasticity"):
            self.units.adapt(rule, list(self._steps()), trial.jitter)
        if given.w is not None:  # with what plasticity has learnt folded in
            self.units.layers[0].w = given.w / self.units.layers[0].a[:, None]
        self.z, self.after = self._drive(self.teachers)
        if "relearn" in self.trainer:
            x = np.array([self.after[row.number] * trial.weights[row.number] ** 0.5 for row in training])
            self.units.layers[0].w @= x.T @ x @ np.linalg.inv(x.T @ x + self.trainer["relearn"] * np.eye(x.shape[1]))
            self.z, self.after = self._drive(self.teachers)
        if self.method in WITHOUT_REFERENCE:
            self.w_out = given.w_out
        elif self.method in ONLINE:
            self._learn_online()
        elif self.method == "shrunk":
            weights = np.array([trial.weights[row.number] for row in training])
            left, right = (table[weights > 0] for table in self._system(self.z, training))
            self.w_out = PLUGGED["shrunk"](left, right, np.ones(len(left)))  # the rows are already weighed
        elif self.method != "last_value":
            self._regress(given.ridge)
        self.trained_w_out = getattr(self, "w_out", None)

    def _draw(self, streams):
        settings, training = self.trial.config.get("reservoir", {"units": 1}), self.trial.training
        self.units = Units(settings, self.encoded, len(self.u(training[0].sequence, 0)), streams)
        self.rest, size = np.zeros(self.units.size), settings.get("noise", 0.0)
        noise = streams("noise").uniform(-size, size, (len(training), self.units.size))
        self.noise = {row.number: noise[k] for k, row in enumerate(training)}
        self.readout = self.trial.config.get("readout", {})
        if self.method == "linear":
            self.readout = {"features": ["constant", "inputs"]}

    def _steps(self):
        for row in self.trial.training:
            for sequence, at in self.encoded.places(row):
                yield not at, self.u(sequence, at), self.fed(self.teachers, row), self.trial.weights[row.number] > 0

    def fed(self, teachers, row):
        return np.array([teachers[row.number - min(back, row.at)] for back in range(self.encoded.depth)])

    def u(self, sequence, at):
        if (sequence, at) not in self.inputs:
            self.inputs[sequence, at] = self.encoded.u(sequence, at)
        return self.inputs[sequence, at]

    def step(self, x, u, fed, noise=0.0):
        """The next x; and z, beside what the readout's output adds to."""
        x = self.units.step(x, u, fed, noise)
        z = features(self.readout, self.encoded, u, x, fed)
        if self.trial.jitter:
            z += self.trial.jitter * (1 + abs(z)) * self.rng.standard_normal(len(z))
        return x, (z, self._base(u, fed) if "increment" in self.readout else 0.0)

    def _base(self, u, fed):
        if len(fed):
            return fed[0]
        places = [name for name in self.encoded.inputs for _ in range(self.encoded.lags(name))]
        return u[[places.index(name) for name in self.encoded.targets]]

    def output(self, read, w_out=None):
        z, base = read
        sums = (self.w_out if w_out is None else w_out) @ z
        sums = np.arcsinh(sums) if self.trainer.get("form") == "bent" else sums
        return np.tanh(sums) if self.trial.squashed else sums + base

    def taught_output(self, row):
        """With the teacher fed back, and the readout as it was at the end of training."""
        if self.method == "last_value":
            return self.test([row], 1)[0]
        return self.output(self.z[row.number], self.trained_w_out)

    def _pooled(self, sequence):
        """Each step is cut into as many slices as there are intervals, and those are averaged."""
        x, slices, count = self.rest, [], self.trial.task.get("intervals", 3)
        for at in range(len(self.encoded.sequences[sequence])):
            x, z = self.step(x, self.u(sequence, at), np.zeros(0))
            slices += [z[0]] * count
        return np.concatenate([part.mean(axis=0) for part in np.split(np.array(slices), count)]), 0.0

    def _drive(self, teachers, noisy=True):
        """z of each training row, and the state after it."""
        features, states = {}, {}
        for row in self.trial.training:
            if self.encoded.pooled:
                features[row.number] = self._pooled(row.sequence)
                continue
            x = states[row.number - 1] if row.at else self.rest
            noise = self.noise[row.number] if noisy else 0.0
            u = self.u(row.sequence, row.at)
            states[row.number], features[row.number] = self.step(x, u, self.fed(teachers, row), noise)
        return features, states

    def _system(self, z, rows):
        roots = np.sqrt([self.trial.weights[row.number] for row in rows])[:, None]
        wanted = np.array([self.trial.wanted(row) * bool(self.trial.weights[row.number]) for row in rows])
        wanted = np.arctanh(wanted.clip(-1 + 1e-15, 1 - 1e-15)) if self.trial.squashed else wanted
        wanted = [each - z[row.number][1] for each, row in zip(wanted, rows, strict=True)]
        return np.array([z[row.number][0] for row in rows]) * roots, wanted * roots

    def _solver(self, z, rows):
        """W_out = Y Zᵀ (Z Zᵀ + ridge I)⁻¹"""
        left, right = self._system(z, rows)
        u, s, vt = np.linalg.svd(left, full_matrices=False)
        u, s, vt = (part[..., s > 1e-15 * s[0]] for part in (u, s, vt.T))

        def solve(ridge):
            if self.trial.jitter and ridge >= 1e-10:
                return np.linalg.lstsq(left.T @ left + ridge * np.eye(left.shape[1]), left.T @ right, rcond=1e-17)[0].T
            return right.T @ u * (s / (s * s + ridge)) @ vt.T

        return solve

    def _regress(self, chosen):
        z, after, teachers, trial = self.z, self.after, self.teachers, self.trial
        for again in range(self.trainer.get("retrain", 0) + 1):
            if again:
                heard, teachers = self._drive(teachers, noisy=False)[0], dict(self.teachers)
                for row in trial.training:
                    if row.at and trial.weights[row.number - 1]:
                        teachers[row.number] = self.output(heard[row.number - 1])
                z, after = self._drive(teachers)
            self.ridge = self.trainer.get("ridge", 0.0)
            if trial.chooses:
                self.errors = self._validation_errors(z, after, teachers)
                self.ridge = min(sorted(self.errors, reverse=True), key=self.errors.get)
                if chosen:
                    self.ridge = next(ridge for ridge in self.errors if abs(ridge / chosen - 1) < 1e-9)
            self.w_out = self._solver(z, trial.training)(self.ridge)

    def _validation_errors(self, z, after, teachers):
        closed = self.encoded.kind == "generate"
        errors = dict.fromkeys((10.0**power for power in (range(-22, 3) if closed else range(-10, 5))), 0.0)
        for fold in self.trial.folds:
            solve, held = self._solver(z, [row for row in fold if row.taught]), [row for row in fold if row.testing]
            readouts = np.array([solve(ridge) for ridge in errors])
            if closed:
                found = self._free_run_errors(readouts, held, after, teachers)
            else:
                left, right = self._system(z, held)
                found = [np.square(left @ w_out.T - right).sum() for w_out in readouts]
            for ridge, error in zip(errors, found, strict=True):
                errors[ridge] += error if np.isfinite(error) else np.inf
        return errors

    def _free_run_errors(self, readouts, held, after, teachers):
        """On up to eight windows of up to 200 rows, which lie within the held rows."""
        weights, order = self.trial.weights, {row.number: k for k, row in enumerate(self.trial.training)}
        runs = []
        for k, row in enumerate(held):
            if weights[row.number]:
                runs.append([r for j, r in enumerate(held[k:]) if order[r.number] == order[row.number] + j])
        length = min(200, max(map(len, runs)))
        runs = [run[:length] for run in runs if len(run) >= length]
        states = dict(after)
        for row in self.trial.training[order[held[0].number] :]:  # from the first held row on, there is no noise
            x = states[row.number - 1] if row.at else self.rest
            states[row.number] = self.step(x, self.u(row.sequence, row.at), self.fed(teachers, row))[0]
        squares, total = np.zeros(len(readouts)), 0.0
        for k in sorted({round(place) for place in np.linspace(0, len(runs) - 1, 8)}):
            first = runs[k][0]
            rows = [row for row in runs[k] if row.sequence == first.sequence]
            total += sum(weights[row.number] for row in rows)
            for at, w_out in enumerate(readouts):
                x, fed = states[first.number - 1] if first.at else self.rest, self.fed(teachers, first)
                for row in rows:
                    x, z = self.step(x, self.u(row.sequence, row.at), fed)
                    fed = _shifted(fed, self.output(z, w_out))
                    squares[at] += weights[row.number] * np.square(fed[0] - self.trial.wanted(row)).mean()
        return squares / total

    def _learn_online(self):
        trial, width = self.trial, len(self.z[self.trial.training[0].number][0])
        self.w_out = np.zeros((len(trial.wanted(trial.training[0])), width))
        self.p = np.eye(width) / self.trainer.get("ridge", 1.0 if self.method == "force" else 1e-4)
        heaviest = max(trial.weights.values()) if self.method in ("lms", "bpdc") else 1.0
        own = self.method in ("force", "bpdc") and self.encoded.kind == "generate"
        x = fed = error = None
        for row in trial.training:
            free = own and row.at and trial.weights[row.number - 1]
            fed = fed if free else self.fed(self.teachers, row)
            x, z = self.step(x if row.at else self.rest, self.u(row.sequence, row.at), fed, self.noise[row.number])
            self.after[row.number], output = x, self.output(z)
            carried = self._carried(x, error) if free and self.method == "bpdc" else 0.0
            error = output - trial.wanted(row)
            self._update(z[0], error - carried, trial.weights[row.number] / heaviest)
            fed = _shifted(fed, self.output(z) if self.method == "force" else output)

    def _carried(self, x, error):
        """How much of this output's error comes from the last, through the loop."""
        change, inputs = self.units.through_the_loop(error), len(next(iter(self.inputs.values())))
        parts = {"constant": [0.0], "inputs": np.zeros(inputs), "states": change, "squares": 2 * x * change}
        names = self.readout.get("features", ["constant", "inputs", "states"])
        return self.w_out @ np.concatenate([part for name, part in parts.items() if name in names])

    def _update(self, z, error, weight):
        if not weight:
            return
        if self.method in ("rls", "force"):
            gain = self.p @ z / (1 / weight + z @ self.p @ z)
            self.p = self.p - np.outer(gain, z @ self.p)
        else:
            rate, floor = (0.5, 1e-9) if self.method == "lms" else (0.2, 0.002)
            gain = weight * rate * z / (floor + z @ z)
        self.w_out = self.w_out - np.outer(error, gain)

    def test(self, rows, forced):
        encoded = self.encoded
        if encoded.pooled:
            return [self.output(self._pooled(rows[0].sequence))]
        if self.method == "last_value":
            return [(encoded.level(row) - encoded.shift) / encoded.size for row in rows]
        x = self.after[rows[0].number - 1] if rows[0].at and not rows[0].restart else self.rest
        outputs, fed, scored = [], None, {row.number for row in self.trial.scored}
        after_training = self.w_out, getattr(self, "p", None)
        for k, row in enumerate(rows):
            true = np.array([encoded.teacher(row, back) for back in range(encoded.depth)])
            fed = true if k < forced else _shifted(fed, outputs[-1])
            x, z = self.step(x, self.u(row.sequence, row.at), fed)
            outputs.append(self.output(z))
            if self.trainer.get("adapt") and row.number in scored:
                self._update(z[0], outputs[-1] - self.trial.wanted(row), 1.0)
        self.w_out, self.p = after_training  # no sequence learns from the test of another
        return outputs


def _shifted(fed, output):
    return np.vstack([output, fed[:-1]]) if len(fed) else fed
