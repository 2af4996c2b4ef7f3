"""The exact gradient of a ridge readout's error with respect to weights of W."""

import numpy as np
from scipy import sparse

from esnrun.kernels.backward import backpropagate
from esnrun.linalg.accumulators import GramAccumulator
from esnrun.network import packing
from esnrun.network.esn import as_esn
from esnrun.network.network import Network
from esnrun.optimizers.objective import Descent
from esnrun.trainers.weight_variants import BLOCK_ROWS, ReservoirVariants


class WeightGradient:
    """Evaluates log C and its gradient at the tuned weights of W, where C is the penalised error of the best readout.

        C(W) = min over W_out of Σ weight(t) |W_out z(t) - target(t)|² + ridge |W_out|²

    W_out is at its minimum, so its own change drops out of the gradient (variable projection; Golub and Pereyra 1973),
    and one backward pass gives the rest. With validation folds, the sum covers only the rows that every fold fits.
    """

    def __init__(self, variants: ReservoirVariants) -> None:
        training_set = variants.training_set
        self._variants = variants
        self._training_set = training_set
        self._descended_rows = np.all([fold.fitted for fold in variants.folds], axis=0)
        self._row_weights = (training_set.weights * self._descended_rows)[:, None]
        self._targets = training_set.network.readout.regression_targets(training_set.targets, training_set.signal)
        self._features = np.empty((len(training_set), training_set.width))
        self._rows, self._columns = np.ascontiguousarray(variants.coordinates.T, np.uint32)

    def evaluate(self, position: np.ndarray) -> Descent:
        """Return the MSE that every optimiser is scored by, with log C and its gradient, at these weights."""
        ridge = self._variants.ridge
        network = self._variants.network_at(position)
        grams = self._drive(network)
        descended = [gram for group, gram in grams.items() if self._descended_rows[group]]
        w_out = GramAccumulator.solver(descended, self._training_set.width)(ridge)
        if w_out is None:
            return Descent(np.inf, np.inf, np.zeros_like(position))

        errors = self._features @ w_out.T - self._targets
        weighted_errors = self._row_weights * errors
        penalised_error = np.vdot(weighted_errors, errors) + ridge * np.vdot(w_out, w_out)
        gradient = self._backpropagate(network, 2 * weighted_errors, w_out)
        return Descent(self._variants.ridge_mse(grams), np.log(penalised_error), gradient / penalised_error)

    def _drive(self, network: Network) -> dict[int, GramAccumulator]:
        """Drive the network over all rows, keep the unweighted features, and return each row group's Gram matrix."""
        training_set = self._training_set
        grams = self._variants.new_accumulators()
        state = network.reservoir.zero_state()
        for span, signal in training_set.spans(BLOCK_ROWS):
            table = network.drive(signal, state, self._targets.shape[1])
            self._features[span] = table[:, : training_set.width]
            training_set.fill_targets(table, span)
            grams[training_set.group_of(span.start)].add(table)
        return grams

    def _backpropagate(self, network: Network, by_output: np.ndarray, w_out: np.ndarray) -> np.ndarray:
        """Return ∂C/∂W at the tuned entries, given the derivative of C by each row's outputs."""
        reservoir = as_esn(network)
        columns = network.readout.columns
        by_state = np.dot(by_output, w_out[:, columns["states"]])
        if "squares" in columns:
            by_state += np.dot(by_output, 2 * w_out[:, columns["squares"]]) * self._features[:, columns["states"]]

        no_inputs = np.empty((reservoir.size, 0))
        transposed = sparse.csr_array(reservoir.w.T)
        gradient = np.zeros(len(self._rows))
        backpropagate(
            reservoir.unit_parameters,
            packing.pack_sliced(transposed, no_inputs, packing.prefers_dense(transposed)),
            self._features,
            columns["states"].start,
            self._training_set.signal.resets,
            by_state,
            self._rows,
            self._columns,
            np.zeros(reservoir.size),
            reservoir.zero_state(),
            reservoir.new_scratch(),
            gradient,
        )
        return gradient
