"""The reference, part 3: the network's inputs and targets, as docs/reference/splits.md describes.

A position is the pair (sequence, offset) that locates one step.
"""

import math
import statistics

import numpy as np
from whole.rows import horizon_of
from whole.steps import CLASS_TASKS, SEQUENCE_TASKS, columns_of, require


class Encoded:
    """The data with its preprocessing, which is fitted on the training steps of the given rows."""

    def __init__(self, sequences, rows, config, product_components=None):
        """`product_components` fixes the signs of the principal components, which are otherwise arbitrary."""
        self.sequences = [steps for _, steps in sequences]
        self.config = config
        self.task = config["task"]
        self.kind = self.task["kind"]
        self.horizon = horizon_of(self.task)
        self.pooled = self.kind in SEQUENCE_TASKS
        self.has_classes = self.kind in CLASS_TASKS
        self.difference = self.task.get("difference", False)
        self.lag_step = self.task.get("lag_step", 1)
        self.targets, self.inputs, self.known = columns_of(config)
        if self.kind == "generate":
            self.inputs = [name for name in self.inputs if name not in self.targets]
        require(self.task.get("components", 0) <= len(self.inputs), "more components than inputs")
        self._lay_out_feedback()

        supervised = [row for row in rows if row.supervised]
        driven = [row for row in rows if row.training and not row.testing]
        visible = {position for row in driven for position in self.positions(row)}
        visible |= {(row.sequence, row.offset + self.horizon) for row in supervised}
        visible -= {(row.sequence, row.offset + self.horizon) for row in rows if row.testing}
        training_positions = sorted(visible)
        self._fit_inputs(training_positions, {position for row in supervised for position in self.positions(row)})
        self._fit_components(training_positions, product_components)
        if not self.has_classes:
            self._fit_targets(training_positions, supervised)

    def _lay_out_feedback(self):
        """Decide which past outputs are fed back, and whether the readout reads them directly."""
        readout = self.config.get("readout", {})
        no_reservoir = self.config.get("reservoir", {}).get("topology") == "none"
        direct = no_reservoir or "degree" in readout or "increment" in readout or "lag_step" in self.task
        self.direct_feedback = direct and self.kind == "generate"
        self.taps = []  # (steps back, target) for each value that is fed back
        if self.kind == "generate":
            self.taps = [(0, target) for target in range(len(self.targets))]
        if self.direct_feedback:
            for lag in (1, 2):  # no case draws more than 3 lags
                lagged = [target for target, name in enumerate(self.targets) if lag < self.lags(name)]
                self.taps += [(lag * self.lag_step, target) for target in lagged]
        self.feedback_depth = max((back for back, _ in self.taps), default=-1) + 1

    def lags(self, name):
        """Return how many of its latest values a column supplies."""
        lags = self.task.get("lags", 1)
        return lags if isinstance(lags, int) else lags.get(name, 1)

    def positions(self, row):
        """Return the positions of a row's input steps: one, or all those of its sequence if that is pooled."""
        offsets = range(len(self.sequences[row.sequence])) if self.pooled else [row.offset]
        return [(row.sequence, offset) for offset in offsets]

    def _source_steps(self, name, sequence, offset):
        """Return the steps from which an input's value at a position is made: two for a difference, else one.

        For an input that is known in advance, there is none if the sequence ends too soon.
        """
        steps = self.sequences[sequence]
        if name in self.known:
            return steps[offset + self.horizon : offset + self.horizon + 1]
        if self.difference and name in self.targets:
            return [steps[offset], steps[max(offset - 1, 0)]]
        return [steps[offset]]

    def _aligned_value(self, name, sequence, offset):
        """Return an input's unscaled value at a position, after reading ahead or differencing."""
        values = [step.values[name] for step in self._source_steps(name, sequence, offset)] or [math.nan]
        return values[0] - values[1] if len(values) == 2 else values[0]

    def _is_observed(self, name, sequence, offset):
        """Return whether an input's aligned value at a position comes only from values that the file has."""
        steps = self._source_steps(name, sequence, offset)
        return steps and not any(name in step.filled for step in steps) and (len(steps) == 1 or offset > 0)

    def _observed_values(self, name, positions):
        """Return a column's values at these positions, leaving out imputed ones."""
        steps = (self.sequences[sequence][offset] for sequence, offset in positions)
        return [step.values[name] for step in steps if name not in step.filled]

    def _is_constant(self, values, name, training_positions):
        """Return whether values differ by no more than the rounding of their column."""
        magnitude = max(map(abs, self._observed_values(name, training_positions)), default=0)
        return not values or max(values) - min(values) <= 1e-13 * magnitude

    def _shift_and_size(self, values, constant, bound=1.0):
        """Return the shift and the divisor that `task.scale` gives a column. `minmax` maps to ±`bound`."""
        scale = self.task.get("scale", "standard")
        if scale == "none":
            return 0.0, 1.0
        if constant:
            return (values or [0.0])[0], 1.0
        if scale == "minmax":
            return (max(values) + min(values)) / 2, (max(values) - min(values)) / 2 / bound
        peak = max(map(abs, values))
        return statistics.fmean(values), float(np.std(np.array(values) / peak)) * peak

    def _fit_inputs(self, training_positions, supervised_positions):
        """Fit each input's scaling, and hold at its value any input that is constant on the supervised rows."""
        self.input_scaling = {}
        self.held = {}
        for name in self.inputs:
            observed = [position for position in training_positions if self._is_observed(name, *position)]
            values = [self._aligned_value(name, *position) for position in observed]
            supervised_values = [
                self._aligned_value(name, *position) for position in observed if position in supervised_positions
            ]
            copies_input = self.config["trainer"]["method"] == "last_value"
            if self._is_constant(supervised_values, name, training_positions) and not copies_input:
                values = supervised_values
                self.held[name] = (values or [0.0])[0]
            self.input_scaling[name] = self._shift_and_size(values, self._is_constant(values, name, training_positions))

    def _fit_components(self, training_positions, product_components):
        """Find the principal components of the scaled inputs, if the task asks for any."""
        self.components = None
        count = self.task.get("components")
        if not count:
            return
        usable = [
            (sequence, offset)
            for sequence, offset in training_positions
            if not self.sequences[sequence][offset].interpolated
        ]
        table = np.array([self._scaled_inputs(*position) for position in usable])
        table = table[np.isfinite(table).all(axis=1)]
        _, singular_values, directions = np.linalg.svd(table - table.mean(axis=0))
        self.components = directions[:count].T
        if product_components is None:
            return
        singular_values = np.append(singular_values, np.zeros(len(self.inputs)))[: len(self.inputs)][: count + 1]
        if (-np.diff(singular_values) <= 1e-5 * singular_values[0]).any():  # equal ones leave the axes undetermined
            self.components = np.array(product_components)
        else:
            self.components = self.components * np.sign(np.sum(self.components * product_components, axis=0))

    def _fit_targets(self, training_positions, supervised_rows):
        """Fit the scaling of each target, or of its changes with `task.difference`."""
        positions = [(row.sequence, 0) for row in supervised_rows] if self.pooled else training_positions
        bound = 0.8 if self.config.get("readout", {}).get("activation") == "tanh" else 1.0
        scalings = []
        for name in self.targets:
            values = self._observed_values(name, positions)
            if self.difference:
                pairs = [(self.step(row), self.step(row, self.horizon)) for row in supervised_rows]
                values = [b.values[name] - a.values[name] for a, b in pairs if name not in a.filled | b.filled]
            scalings.append(self._shift_and_size(values, self._is_constant(values, name, training_positions), bound))
        self.shift, self.size = np.array(scalings).T

    def _scaled_inputs(self, sequence, offset):
        """Return all scaled inputs at a position."""
        values = {name: self.held.get(name, self._aligned_value(name, sequence, offset)) for name in self.inputs}
        return np.array([(values[name] - shift) / size for name, (shift, size) in self.input_scaling.items()])

    def u(self, sequence, offset):
        """Return the network's input at a position: scaled, projected, squashed and lagged, then any constant."""
        u = []
        for column in range(self.task.get("components", len(self.inputs))):
            for lag in range(self.lags(self.inputs[column])):
                scaled = self._scaled_inputs(sequence, max(offset - lag * self.lag_step, 0))
                value = scaled[column] if self.components is None else scaled @ self.components[:, column]
                u.append(math.tanh(value) if self.task.get("squash") else value)
        if "constant_input" in self.task:
            u.append(self.task["constant_input"])
        return np.array(u)

    def step(self, row, later=0):
        """Return the step that lies `later` steps after a row's input, but not before its sequence's first."""
        return self.sequences[row.sequence][max(row.offset + later, 0)]

    def target_values(self, row, later=0):
        """Return the target columns, in the data's units, `later` steps after a row's input."""
        return np.array([self.step(row, later).values[name] for name in self.targets])

    def truth(self, row):
        """Return a row's target: its class, or its numbers in the data's units."""
        if self.has_classes:
            return self.step(row, self.horizon).values[self.targets[0]]
        return self.target_values(row, self.horizon)

    def teacher(self, row, back=0):
        """Return the scaled true output that teacher forcing feeds back to a row, or the one `back` steps before."""
        if self.kind != "generate":
            return np.zeros(0)
        previous = self.target_values(row, -back - 1) if self.difference else 0
        return (self.target_values(row, -back) - previous - self.shift) / self.size

    def encoded_target(self, row):
        """Return a row's numeric target in the network's units."""
        previous = self.target_values(row) if self.difference else 0
        return (self.truth(row) - previous - self.shift) / self.size
