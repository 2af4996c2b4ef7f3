"""The error of a ridge readout as a function of some weights of W, for a whole population at once."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from esnrun.kernels import batch
from esnrun.kernels.simd import LANES, aligned
from esnrun.linalg.accumulators import GramAccumulator
from esnrun.network.esn import as_esn
from esnrun.network.network import Network
from esnrun.trainers.training_set import Fold, TrainingSet

BLOCK_ROWS = 512  # eight tables of this many rows stay in the CPU's cache


class ReservoirVariants:
    """Variants of a network that differ in a few weights of W. They share the others, so eight are driven at once.

    `entries` are the indices of those weights in `w.data`. A position is a vector with a value for each of them.
    """

    def __init__(self, training_set: TrainingSet, entries: np.ndarray, ridge: float) -> None:
        self.training_set = training_set
        self.entries = entries
        self.ridge = ridge
        w = as_esn(training_set.network).w
        rows = np.searchsorted(w.indptr, entries, "right") - 1
        self.coordinates = np.column_stack([rows, w.indices[entries]])
        self._shared_reservoir = as_esn(self.network_at(np.zeros(len(entries))))
        all_rows = np.ones(len(training_set), bool)
        self.folds = training_set.folds or (Fold(fitted=all_rows, validated=all_rows),)
        self._table_width = training_set.width + training_set.targets.shape[1]
        self._table_buffer = np.empty(LANES * BLOCK_ROWS * self._table_width)

    def network_at(self, position: np.ndarray) -> Network:
        """Return the untrained network whose tuned weights of W have the values in `position`."""
        network = self.training_set.network
        reservoir = as_esn(network)
        w = sparse.csr_array(reservoir.w, copy=True)
        w.data[self.entries] = position
        return replace(network, reservoir=replace(reservoir, w=w))

    def errors(self, positions: np.ndarray) -> np.ndarray:
        """Return the MSE of each position's ridge readout: on the validation folds, or on all rows without folds."""
        errors: list[float] = []
        for first in range(0, len(positions), LANES):
            errors += map(self.ridge_mse, self._accumulate(positions[first : first + LANES]))
        return np.array(errors)

    def new_accumulators(self) -> dict[int, GramAccumulator]:
        """Return an empty Gram matrix for each group of training rows."""
        groups = map(self.training_set.group_of, self.training_set.edges[:-1])
        return {group: GramAccumulator(self._table_width) for group in dict.fromkeys(groups)}

    def _accumulate(self, positions: np.ndarray) -> list[dict[int, GramAccumulator]]:
        """Drive the variants at up to eight positions together, and return each one's Gram matrices by row group."""
        training_set = self.training_set
        readout = training_set.network.readout
        reservoir = self._shared_reservoir
        values = aligned(len(self.entries), LANES)
        values[:, : len(positions)] = positions.T
        states = reservoir.zero_state(LANES)
        scratch = reservoir.new_scratch(LANES)
        accumulators = [self.new_accumulators() for _ in positions]

        for span, signal in training_set.spans(BLOCK_ROWS):
            shape = len(positions), span.stop - span.start, self._table_width
            tables = self._table_buffer[: math.prod(shape)].reshape(shape)
            batch.drive_variants(
                reservoir.unit_parameters,
                reservoir.compressed,
                self.coordinates,
                values,
                readout.layout,
                signal,
                states,
                scratch,
                tables,
            )
            if "products" in readout.columns:
                tables[..., readout.columns["products"]] = readout.products(np.hstack([signal.inputs, signal.teacher]))
            training_set.fill_targets(tables, span)
            group = training_set.group_of(span.start)
            for by_group, table in zip(accumulators, tables, strict=True):
                by_group[group].add(table)
        return accumulators

    def ridge_mse(self, by_group: dict[int, GramAccumulator]) -> float:
        """Return the MSE of one variant's ridge readout from its Gram matrices, or infinity if it cannot be solved."""
        training_set = self.training_set
        squared_error = 0.0
        total_weight = 0.0
        for fold in self.folds:
            fitted = [gram for group, gram in by_group.items() if fold.fitted[group]]
            w_out = GramAccumulator.solver(fitted, training_set.width)(self.ridge)
            if w_out is None:
                return np.inf
            squared_error += sum(gram.squared_error(w_out) for group, gram in by_group.items() if fold.validated[group])
            total_weight += training_set.weights[fold.validated].sum() * len(w_out)
        return squared_error / total_weight
