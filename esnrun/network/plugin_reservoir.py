"""A reservoir whose step a user wrote: x(t) = step(x(t-1), [u(t); y(t-1)]), compiled where Numba can."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from esnrun.activity import loading
from esnrun.kernels import stepping
from esnrun.network.readout import Readout
from esnrun.network.reservoir import Reservoir, State
from esnrun.network.signals import EMPTY, Signal
from esnrun.network.step_compiler import BoundStep, compile_step
from esnrun.plugin.declaration import PluginError
from esnrun.plugin.function import Plugin
from esnrun.streams import RandomStreams

_PROBE_STEPS = 5


@dataclass(frozen=True, eq=False)
class PluginReservoir(Reservoir):
    """Its state is [x; u; y]. The step is drawn when it is first needed, so opening a saved one runs no code."""

    plugin: Plugin
    keys: dict[str, Any]
    units: int
    input_count: int
    feedback_count: int
    streams: RandomStreams
    saved_probe: np.ndarray | None = None  # what `probe` gave when the network was trained

    @property
    def size(self) -> int:
        return self.units

    @property
    def inputs(self) -> int:
        return self.input_count

    @property
    def feedback(self) -> int:
        return self.feedback_count

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def zero_state(self) -> State:
        return np.zeros(self.units + self.inputs + self.feedback)

    def input_view(self, state: State) -> np.ndarray:
        return state[self.units :]

    def probe(self) -> np.ndarray:
        """Its units after a few fixed inputs, by which the same dynamics are known again."""
        step, x = self._drawn(), np.zeros(self.units)
        for u in np.random.default_rng(0).uniform(-1, 1, (_PROBE_STEPS, self.inputs + self.feedback)):
            with self.plugin.blamed():
                x = self._shaped(step(x, u), step)
        return x

    @cached_property
    def compiled(self) -> BoundStep | str:
        """The compiled step, or the reason why it runs as plain Python."""
        step = self._step
        with loading():
            return compile_step(step, self.units, self.inputs + self.feedback, self.plugin.digest)

    def drive(self, readout: Readout, signal: Signal, state: State, table: np.ndarray) -> None:
        if self._advanced(readout, signal, EMPTY, EMPTY, state, table, EMPTY):
            return
        states, external = np.hsplit(self._plainly(signal, state), [self.units])
        readout.write_features(states, external, table)

    def run(self, readout: Readout, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        disturbance = outputs.copy()
        w_out = np.ascontiguousarray(readout.w_out)
        if not self._advanced(readout, signal, origins, w_out, state, np.empty((1, readout.width)), outputs):
            outputs[:] = disturbance
            self.run_in_python(readout, signal, state, outputs, origins)

    def _drawn(self) -> Callable[..., Any]:
        step = self.plugin(self.keys, units=self.units, inputs=self.inputs + self.feedback, rng=self.streams("w"))
        if not callable(step):
            raise self.plugin.fault(f"returned a {type(step).__name__}, and should return a function step(x, u).")
        return step

    @cached_property
    def _step(self) -> Callable[..., Any]:
        if self.saved_probe is not None and not np.allclose(self.probe(), self.saved_probe, 1e-6, 1e-9):
            problem = "gives other states than it did when this network was trained"
            raise self.plugin.fault(f"{problem}. Use the copy in the run's folder, under plugins/.")
        return self._drawn()

    def _advanced(
        self,
        readout: Readout,
        signal: Signal,
        origins: np.ndarray,
        w_out: np.ndarray,
        state: State,
        z: np.ndarray,
        outputs: np.ndarray,
    ) -> bool:
        """False, with the state as it was, where only plain Python can do it or can say what went wrong."""
        if isinstance(self.compiled, str):
            return False
        x, u = state[: self.units].copy(), state[self.units :].copy()
        packed = readout.layout, w_out, readout.activation == "tanh"
        try:
            sound = self.compiled.advance(self.compiled.held, signal, origins, *packed, x, u, z, outputs)
        except (ArithmeticError, AssertionError, LookupError, RuntimeError, ValueError):
            return False
        if sound:
            state[: self.units], state[self.units :] = x, u
        return sound

    def _plainly(self, signal: Signal, state: State) -> np.ndarray:
        """The whole state after each step."""
        step, states = self._step, np.empty((len(signal.inputs), len(state)))
        x, u = state[: self.units], state[self.units :]
        with self.plugin.blamed():
            for t, row in enumerate(states):
                if signal.resets[t]:
                    x[:] = 0
                u[: self.inputs] = signal.inputs[t]
                if signal.teacher_forced[t]:
                    u[self.inputs :] = signal.teacher[t]
                new = self._shaped(step(x.copy(), u.copy()), step)
                if np.isnan(new).any() and np.abs(state).max() <= stepping.SANE:
                    raise self._fault(step, f"has a step that returned NaN, from an x up to {np.abs(x).max():.3g}.")
                x[:] = new
                row[:] = state
        return states

    def _shaped(self, found: Any, step: Callable[..., Any]) -> np.ndarray:
        x = np.asarray(found)
        if x.shape != (self.units,) or x.dtype.kind not in "biuf":
            what = "None" if found is None else f"the shape {x.shape} of {x.dtype}"
            raise self._fault(step, f"has a step that returned {what}, and x should be {self.units} real numbers.")
        return x.astype(float)

    def _fault(self, step: Callable[..., Any], problem: str) -> PluginError:
        code = getattr(step, "__code__", None)
        here = code and code.co_filename == self.plugin.declaration.file
        return self.plugin.fault(problem, code.co_firstlineno if code and here else None)
