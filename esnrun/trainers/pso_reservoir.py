"""Particle swarm optimisation of a few weights of W, with a ridge fit for every evaluation."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from esnrun.activity import report_progress
from esnrun.errors import SettingError
from esnrun.kernels import batch
from esnrun.kernels.simd import LANES, aligned
from esnrun.linalg.accumulators import GramAccumulator
from esnrun.network.esn import as_esn
from esnrun.network.network import Network
from esnrun.settings import PositiveFloat, PositiveInt
from esnrun.trainers.base import Fit, ModelSetup, Trainer
from esnrun.trainers.ridge import solve_ridge
from esnrun.trainers.swarm import Particles, Steps, Swarm
from esnrun.trainers.training_set import Fold, TrainingSet

_BLOCK_ROWS = 512  # eight tables of this many rows stay in the CPU's cache


class PsoReservoir(Trainer):
    """A particle swarm tunes a few weights of W, scoring each candidate by the error of its ridge readout.

    Minimises MSE(W_out(W)) over M randomly chosen weights (Basterrech, Alba and Snášel 2014, algorithm 2).
    """

    method: str = "pso_reservoir"
    weights: PositiveInt = 10
    """The number of non-zero weights of W that are tuned, M in the paper."""
    particles: Particles = 16
    """The size of the swarm. Particles are evaluated eight at a time."""
    steps: Steps = 60
    """The number of iterations of the swarm, which the paper calls epochs."""
    ridge: PositiveFloat = 1e-6
    """The penalty on W_out in every fit."""
    fitness: Literal["training", "validation"] = "training"
    """The rows whose error the swarm lowers."""
    bound: PositiveFloat = 1.0
    """Tuned weights stay within ± this."""
    inertia: Annotated[float, Field(ge=0, lt=1)] = 0.729
    """The fraction of its velocity that a particle keeps at each step."""
    acceleration: PositiveFloat = 1.494
    """The strength of a particle's pull towards its own best position, and towards the swarm's."""

    smoke_limits: ClassVar[dict[str, int]] = {"steps": 2, "particles": 8}

    @property
    def uses_validation(self) -> bool:
        return self.fitness == "validation"

    @property
    def relative_cost(self) -> float:
        return self.particles * self.steps / 2

    @property
    def working_matrices(self) -> int:
        return 2 + 2 * LANES

    def check(self, model: ModelSetup) -> None:
        super().check(model)
        model.require_single_w("trainer.method")
        links = model.reservoir.link_count()
        if self.weights > links:
            raise SettingError("trainer.weights", f"is more than the {links} weights of W. Lower it.")

    def fit(self, training_set: TrainingSet) -> Fit:
        """Choose M weights of W at random, tune them with the swarm, and fit the final ridge readout."""
        rng = training_set.streams("swarm")
        tuned_entries = rng.permutation(as_esn(training_set.network).w.nnz)[: self.weights]
        variants = ReservoirVariants(training_set, tuned_entries, self.ridge)
        best_position, history = self._run_swarm(variants, rng)
        network = variants.network_at(best_position)
        w_out = solve_ridge(training_set.with_network(network), self.ridge)
        return Fit(network.with_w_out(w_out), self.ridge, history)

    def _run_swarm(
        self, variants: "ReservoirVariants", rng: np.random.Generator
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Search for the values of the tuned weights with the lowest MSE, and return them with the learning curve."""
        positions = rng.uniform(-self.bound, self.bound, (self.particles, len(variants.entries)))
        swarm = Swarm(positions, self.inertia, self.acceleration, rng, self.bound)
        best_mse = np.empty(self.steps + 1)
        for step in range(self.steps + 1):
            report_progress("moving the swarm", step, self.steps)
            swarm.record_costs(variants.errors(swarm.positions))
            best_mse[step] = swarm.best_costs[swarm.best_particle]
            swarm.move()
        swarm.require_finite()
        return swarm.best_positions[swarm.best_particle], {"step": np.arange(self.steps + 1), "mse": best_mse}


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
        self._coordinates = np.column_stack([rows, w.indices[entries]])
        self._shared_reservoir = as_esn(self.network_at(np.zeros(len(entries))))
        all_rows = np.ones(len(training_set), bool)
        self._folds = training_set.folds or (Fold(fitted=all_rows, validated=all_rows),)
        self._table_width = training_set.width + training_set.targets.shape[1]
        self._table_buffer = np.empty(LANES * _BLOCK_ROWS * self._table_width)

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
            errors += map(self._ridge_mse, self._accumulate(positions[first : first + LANES]))
        return np.array(errors)

    def _accumulate(self, positions: np.ndarray) -> list[dict[int, GramAccumulator]]:
        """Drive the variants at up to eight positions together, and return each one's Gram matrices by row group."""
        training_set = self.training_set
        readout = training_set.network.readout
        reservoir = self._shared_reservoir
        values = aligned(len(self.entries), LANES)
        values[:, : len(positions)] = positions.T
        states = reservoir.zero_state(LANES)
        scratch = reservoir.new_scratch(LANES)
        groups = dict.fromkeys(map(training_set.group_of, training_set.edges[:-1]))
        accumulators = [{group: GramAccumulator(self._table_width) for group in groups} for _ in positions]

        for span, signal in training_set.spans(_BLOCK_ROWS):
            shape = len(positions), span.stop - span.start, self._table_width
            tables = self._table_buffer[: math.prod(shape)].reshape(shape)
            batch.drive_variants(
                reservoir.unit_parameters,
                reservoir.compressed,
                self._coordinates,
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

    def _ridge_mse(self, by_group: dict[int, GramAccumulator]) -> float:
        """Return the MSE of one variant's ridge readout from its Gram matrices, or infinity if it cannot be solved."""
        training_set = self.training_set
        squared_error = 0.0
        total_weight = 0.0
        for fold in self._folds:
            fitted = [gram for group, gram in by_group.items() if fold.fitted[group]]
            w_out = GramAccumulator.solver(fitted, training_set.width)(self.ridge)
            if w_out is None:
                return np.inf
            squared_error += sum(gram.squared_error(w_out) for group, gram in by_group.items() if fold.validated[group])
            total_weight += training_set.weights[fold.validated].sum() * len(w_out)
        return squared_error / total_weight
