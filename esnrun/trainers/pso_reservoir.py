"""A swarm tunes a few weights of W, with a ridge fit for every evaluation."""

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
from esnrun.trainers.training_set import TrainingSet

_ROWS = 512  # eight tables of this many rows stay in the CPU's cache


class PsoReservoir(Trainer):
    """A swarm over a few weights of W, each position scored by the error of its ridge readout.

    Minimises MSE(W_out(W)) over M randomly chosen weights (Basterrech, Alba and Snášel 2014, algorithm 2).
    """

    method: str = "pso_reservoir"
    weights: PositiveInt = 10
    """M, how many of the non-zero weights of W are tuned."""
    particles: Particles = 16
    """The size of the swarm. Particles are evaluated eight at a time."""
    steps: Steps = 60
    """How often it moves: the paper's epochs."""
    ridge: PositiveFloat = 1e-6
    """The penalty on W_out in every fit."""
    fitness: Literal["training", "validation"] = "training"
    """The rows whose error the swarm lowers."""
    bound: PositiveFloat = 1.0
    """Tuned weights stay within ± this."""
    inertia: Annotated[float, Field(ge=0, lt=1)] = 0.729
    """How much of its velocity a particle keeps."""
    acceleration: PositiveFloat = 1.494
    """The pull towards its own best and the swarm's."""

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

    def fit(self, design: TrainingSet) -> Fit:
        rng, w = design.streams("swarm"), as_esn(design.network).w
        variants = Variants(design, rng.permutation(w.nnz)[: self.weights], self.ridge)
        positions = rng.uniform(-self.bound, self.bound, (self.particles, len(variants.entries)))
        swarm = Swarm(positions, self.inertia, self.acceleration, rng, self.bound)
        history = np.empty(self.steps + 1)
        for step in range(self.steps + 1):
            report_progress("moving the swarm", step, self.steps)
            swarm.tell(variants.errors(swarm.positions))
            history[step] = swarm.best_costs[swarm.leader]
            swarm.move()
        swarm.require_finite()
        network = variants.network(swarm.bests[swarm.leader])
        w_out = solve_ridge(design.with_network(network), self.ridge)
        return Fit(network.with_w_out(w_out), self.ridge, {"step": np.arange(self.steps + 1), "mse": history})


class Variants:
    """Networks that differ in a few entries of W. They share the rest, so eight are driven at once."""

    def __init__(self, design: TrainingSet, entries: np.ndarray, ridge: float) -> None:
        self.design, self.entries, self.ridge = design, entries, ridge
        w = as_esn(design.network).w
        self._places = np.column_stack([np.searchsorted(w.indptr, entries, "right") - 1, w.indices[entries]])
        self._shared = as_esn(self.network(np.zeros(len(entries))))
        self._size = design.width + design.targets.shape[1]
        self._tables = np.empty(LANES * _ROWS * self._size)

    def network(self, position: np.ndarray) -> Network:
        network = self.design.network
        w = sparse.csr_array(as_esn(network).w, copy=True)
        w.data[self.entries] = position
        return replace(network, reservoir=replace(as_esn(network), w=w))

    def errors(self, positions: np.ndarray) -> np.ndarray:
        """The MSE of each position: on the design's validation folds, or without any on all its rows."""
        groups = (self._sums(positions[first : first + LANES]) for first in range(0, len(positions), LANES))
        return np.array([self._error(parts) for group in groups for parts in group])

    def _sums(self, positions: np.ndarray) -> list[dict[int, GramAccumulator]]:
        design, shared = self.design, self._shared
        values = aligned(len(self.entries), LANES)
        values[:, : len(positions)] = positions.T
        matrix = shared.unit_parameters, shared.compressed, self._places, values, design.network.readout.layout
        v, net = shared.zero_state(LANES), shared.scratch(LANES)
        rows = dict.fromkeys(map(design.group_of, design.edges[:-1]))
        sums = [{row: GramAccumulator(self._size) for row in rows} for _ in positions]
        for span, signal in design.spans(_ROWS):
            shape = len(positions), span.stop - span.start, self._size
            tables = self._tables[: shape[0] * shape[1] * shape[2]].reshape(shape)
            batch.drive_variants(*matrix, signal, v, net, tables)
            if products := design.network.readout.columns.get("products"):
                tables[..., products] = design.network.readout.products(np.hstack([signal.inputs, signal.teacher]))
            design.fill_targets(tables, span)
            part = design.group_of(span.start)
            for parts, table in zip(sums, tables, strict=True):
                parts[part].add(table)
        return sums

    def _error(self, parts: dict[int, GramAccumulator]) -> float:
        design, squares, count = self.design, 0.0, 0.0
        for fold in design.folds or [None]:
            fitted = [sums for row, sums in parts.items() if fold is None or fold.fitted[row]]
            if (w_out := GramAccumulator.solver(fitted, design.width)(self.ridge)) is None:
                return np.inf
            squares += sum(sums.error(w_out) for row, sums in parts.items() if fold is None or fold.validated[row])
            count += (design.weights[fold.validated] if fold else design.weights).sum() * len(w_out)
        return squares / count
