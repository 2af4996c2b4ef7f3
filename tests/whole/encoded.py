"""The reference, part 3: what the network hears and should answer, as docs/methods.md says."""

import math
import statistics

import numpy as np
from whole.rows import horizon_of
from whole.steps import columns_of, require


class Encoded:
    def __init__(self, sequences, rows, config, signs=None):
        """`signs` are components whose directions these should share: an eigenvector has none of its own."""
        self.sequences, self.task, self.config = [steps for _, steps in sequences], config["task"], config
        self.kind, self.horizon = self.task["kind"], horizon_of(self.task)
        self.targets, self.inputs, self.known = columns_of(config)
        self.pooled, self.classes = self.kind in ("classify", "regress"), self.kind in ("classify", "label")
        self.difference = self.task.get("difference", False)
        if self.kind == "generate":
            self.inputs = [name for name in self.inputs if name not in self.targets]
        require(self.task.get("components", 0) <= len(self.inputs), "more components than inputs")

        readout, self.lag_step = config.get("readout", {}), self.task.get("lag_step", 1)
        bare = config.get("reservoir", {}).get("topology") == "none"
        direct = bare or "degree" in readout or "increment" in readout or "lag_step" in self.task
        self.direct = direct and self.kind == "generate"
        self.taps = [(0, at) for at in range(len(self.targets) if self.kind == "generate" else 0)]  # steps back, target
        for lag in range(1, 3 if self.direct else 1):
            self.taps += [(lag * self.lag_step, at) for at, name in enumerate(self.targets) if lag < self.lags(name)]
        self.depth = max((back for back, _ in self.taps), default=-1) + 1

        taught = [row for row in rows if row.taught]
        seen = {place for row in rows if row.training and not row.testing for place in self.places(row)}
        seen |= {(row.sequence, row.at + self.horizon) for row in taught}
        seen = sorted(seen - {(row.sequence, row.at + self.horizon) for row in rows if row.testing})
        self._fit_inputs(seen, {place for row in taught for place in self.places(row)})
        self._fit_components(seen, signs)
        if not self.classes:
            self._fit_targets(seen, taught)

    def lags(self, name):
        lags = self.task.get("lags", 1)
        return lags if isinstance(lags, int) else lags.get(name, 1)

    def places(self, row):
        return [(row.sequence, at) for at in (range(len(self.sequences[row.sequence])) if self.pooled else [row.at])]

    def _drawn_from(self, name, sequence, at):
        """The steps that make up what this place hears of an input."""
        steps = self.sequences[sequence]
        if name in self.known:
            return steps[at + self.horizon : at + self.horizon + 1]
        return [steps[at], steps[max(at - 1, 0)]] if self.difference and name in self.targets else [steps[at]]

    def _value(self, name, sequence, at):
        values = [step.values[name] for step in self._drawn_from(name, sequence, at)] or [math.nan]
        return values[0] - values[1] if len(values) == 2 else values[0]

    def _is_real(self, name, sequence, at):
        steps = self._drawn_from(name, sequence, at)
        return steps and not any(name in step.filled for step in steps) and (len(steps) == 1 or at > 0)

    def _given(self, name, places):
        steps = (self.sequences[sequence][at] for sequence, at in places)
        return [step.values[name] for step in steps if name not in step.filled]

    def _is_flat(self, values, name, seen):
        return not values or max(values) - min(values) <= 1e-13 * max(map(abs, self._given(name, seen)), default=0)

    def _scaling(self, values, flat, reach=1.0):
        scale = self.task.get("scale", "standard")
        if scale == "none":
            return 0.0, 1.0
        if flat:
            return (values or [0.0])[0], 1.0
        if scale == "minmax":
            return (max(values) + min(values)) / 2, (max(values) - min(values)) / 2 / reach
        peak = max(map(abs, values))
        return statistics.fmean(values), float(np.std(np.array(values) / peak)) * peak

    def _fit_inputs(self, seen, heard):
        self.input_scaling, self.held = {}, {}
        for name in self.inputs:
            values = [self._value(name, *place) for place in seen if self._is_real(name, *place)]
            learnt = [self._value(name, *place) for place in seen if self._is_real(name, *place) and place in heard]
            if self._is_flat(learnt, name, seen) and self.config["trainer"]["method"] != "last_value":
                values, self.held[name] = learnt, (learnt or [0.0])[0]
            self.input_scaling[name] = self._scaling(values, self._is_flat(values, name, seen))

    def _fit_components(self, seen, signs):
        self.components, self.ambiguous = None, False
        if count := self.task.get("components"):
            sound = [(sequence, at) for sequence, at in seen if not self.sequences[sequence][at].interpolated]
            table = np.array([self._scaled(*place) for place in sound])
            table = table[np.isfinite(table).all(axis=1)]
            _, sizes, directions = np.linalg.svd(table - table.mean(axis=0))
            self.components = directions[:count].T
            sizes = np.append(sizes, np.zeros(len(self.inputs)))[: len(self.inputs)][: count + 1]
            self.ambiguous = bool((-np.diff(sizes) <= 1e-5 * sizes[0]).any())  # equal sizes leave the axes open
            if signs is not None:
                turned = self.components * np.sign(np.sum(self.components * signs, axis=0))
                self.components = np.array(signs) if self.ambiguous else turned

    def _fit_targets(self, seen, taught):
        scalings = []
        for name in self.targets:
            values = self._given(name, [(row.sequence, 0) for row in taught] if self.pooled else seen)
            if self.difference:
                pairs = [(self.step(row), self.step(row, self.horizon)) for row in taught]
                values = [b.values[name] - a.values[name] for a, b in pairs if name not in a.filled | b.filled]
            reach = 0.8 if self.config.get("readout", {}).get("activation") == "tanh" else 1.0
            scalings.append(self._scaling(values, self._is_flat(values, name, seen), reach))
        self.shift, self.size = np.array(scalings).T

    def _scaled(self, sequence, at):
        values = {name: self.held.get(name, self._value(name, sequence, at)) for name in self.inputs}
        return np.array([(values[name] - shift) / size for name, (shift, size) in self.input_scaling.items()])

    def u(self, sequence, at):
        found = []
        for column in range(self.task.get("components", len(self.inputs))):
            for lag in range(self.lags(self.inputs[column])):
                scaled = self._scaled(sequence, max(at - lag * self.lag_step, 0))
                value = scaled[column] if self.components is None else scaled @ self.components[:, column]
                found.append(math.tanh(value) if self.task.get("squash") else value)
        return np.array(found + ([self.task["constant_input"]] if "constant_input" in self.task else []))

    def step(self, row, later=0):
        return self.sequences[row.sequence][max(row.at + later, 0)]

    def level(self, row, later=0):
        return np.array([self.step(row, later).values[name] for name in self.targets])

    def truth(self, row):
        return self.step(row, self.horizon).values[self.targets[0]] if self.classes else self.level(row, self.horizon)

    def teacher(self, row, back=0):
        if self.kind != "generate":
            return np.zeros(0)
        before = self.level(row, -back - 1) if self.difference else 0
        return (self.level(row, -back) - before - self.shift) / self.size

    def wanted(self, row):
        return (self.truth(row) - (self.level(row) if self.difference else 0) - self.shift) / self.size
