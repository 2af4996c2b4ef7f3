"""A reservoir whose state update is a user's function."""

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
    """A reservoir that follows a plug-in's x(t) = step(x(t-1), [u(t); y(t-1)]), compiled where Numba can.

    Its state is [x; u; y]. The step is created when it is first needed, so opening a saved network runs no user code.
    """

    plugin: Plugin
    keys: dict[str, Any]  # the plug-in's own config keys, with their values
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
        """Pickle only the fields. The user's state update and its compiled form are created again when needed."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def zero_state(self) -> State:
        return np.zeros(self.units + self.inputs + self.feedback)

    def input_view(self, state: State) -> np.ndarray:
        return state[self.units :]

    def probe(self) -> np.ndarray:
        """Return the activations after a few fixed inputs, to detect later whether the user's code has changed them."""
        step = self._create_step()
        x = np.zeros(self.units)
        for u in np.random.default_rng(0).uniform(-1, 1, (_PROBE_STEPS, self.inputs + self.feedback)):
            with self.plugin.running_user_code():
                x = self._as_state(step(x, u), step)
        return x

    @cached_property
    def compiled(self) -> BoundStep | str:
        """The user's state update compiled by Numba, or the reason why it has to run as plain Python."""
        step = self._step
        with loading():
            return compile_step(step, self.units, self.inputs + self.feedback, self.plugin.digest)

    def drive(self, readout: Readout, signal: Signal, state: State, table: np.ndarray) -> None:
        """Write the readout's features under teacher forcing into `table`, using the user's state update.

        The update runs compiled if it can, and otherwise as plain Python. `state` is advanced in place.
        """
        if self._try_compiled_loop(readout, signal, EMPTY, EMPTY, state, table, EMPTY):
            return
        states, external = np.hsplit(self._drive_in_python(signal, state), [self.units])
        readout.write_features(states, external, table)

    def run(self, readout: Readout, signal: Signal, state: State, outputs: np.ndarray, origins: np.ndarray) -> None:
        """Add the network's output at each step to `outputs` and feed the sum back, using the user's state update.

        The update runs compiled if it can, and otherwise as plain Python. `state` is advanced in place. The k-th reset
        in the signal sets the activations to `origins[k]`, or to zero if `origins` is empty.
        """
        disturbance = outputs.copy()
        w_out = np.ascontiguousarray(readout.w_out)
        z = np.empty((1, readout.width))
        if not self._try_compiled_loop(readout, signal, origins, w_out, state, z, outputs):
            outputs[:] = disturbance
            self.run_in_python(readout, signal, state, outputs, origins)

    def _create_step(self) -> Callable[..., Any]:
        """Call the user's reservoir function with this reservoir's random stream, and return its step(x, u)."""
        step = self.plugin(self.keys, units=self.units, inputs=self.inputs + self.feedback, rng=self.streams("w"))
        if not callable(step):
            raise self.plugin.make_error(f"returned a {type(step).__name__}, and should return a function step(x, u).")
        return step

    @cached_property
    def _step(self) -> Callable[..., Any]:
        """The user's state update, step(x, u).

        For a saved network, raise a `PluginError` if it no longer gives the states that it gave at training time.
        """
        if self.saved_probe is not None and not np.allclose(self.probe(), self.saved_probe, rtol=1e-6, atol=1e-9):
            message = "gives other states than it did when this network was trained"
            raise self.plugin.make_error(f"{message}. Use the copy in the run's folder, under plugins/.")
        return self._create_step()

    def _try_compiled_loop(
        self,
        readout: Readout,
        signal: Signal,
        origins: np.ndarray,
        w_out: np.ndarray,
        state: State,
        z: np.ndarray,
        outputs: np.ndarray,
    ) -> bool:
        """Advance the state over the signal with the user's compiled state update, and return whether that worked.

        If `outputs` is empty, `z` receives the readout's features at each step. Otherwise the network's output is added
        to `outputs`. `origins` holds the activations to set at each reset, and is empty for zeros. On failure the state
        is unchanged, so that plain Python can repeat the run and report any error.
        """
        if isinstance(self.compiled, str):
            return False
        loop, captured = self.compiled
        x = state[: self.units].copy()
        u = state[self.units :].copy()
        tanh_output = readout.activation == "tanh"
        try:
            succeeded = loop(captured, signal, origins, readout.layout, w_out, tanh_output, x, u, z, outputs)
        except (ArithmeticError, AssertionError, LookupError, RuntimeError, ValueError):
            return False
        if succeeded:
            state[: self.units] = x
            state[self.units :] = u
        return succeeded

    def _drive_in_python(self, signal: Signal, state: State) -> np.ndarray:
        """Advance the state with the user's state update in plain Python, and return [x; u; y] after each step."""
        step = self._step
        states = np.empty((len(signal.inputs), len(state)))
        x = state[: self.units]
        u = state[self.units :]
        with self.plugin.running_user_code():
            for t, row in enumerate(states):
                if signal.resets[t]:
                    x[:] = 0
                u[: self.inputs] = signal.inputs[t]
                if signal.teacher_forced[t]:
                    u[self.inputs :] = signal.teacher[t]
                new_x = self._as_state(step(x.copy(), u.copy()), step)
                if np.isnan(new_x).any() and np.abs(state).max() <= stepping.OVERFLOW_LIMIT:
                    raise self._step_error(
                        step, f"has a step that returned NaN, from an x up to {np.abs(x).max():.3g}."
                    )
                x[:] = new_x
                row[:] = state
        return states

    def _as_state(self, returned: Any, step: Callable[..., Any]) -> np.ndarray:
        """Return what the user's state update `step` returned, as a float vector.

        Raise a `PluginError` unless it is one real number for each unit.
        """
        x = np.asarray(returned)
        if x.shape != (self.units,) or x.dtype.kind not in "biuf":
            description = "None" if returned is None else f"the shape {x.shape} of {x.dtype}"
            raise self._step_error(
                step, f"has a step that returned {description}, and x should be {self.units} real numbers."
            )
        return x.astype(float)

    def _step_error(self, step: Callable[..., Any], message: str) -> PluginError:
        """Return a `PluginError` with this message, pointing at the user's function `step` if it is in their file."""
        code = getattr(step, "__code__", None)
        line = None
        if code and code.co_filename == self.plugin.declaration.file:
            line = code.co_firstlineno
        return self.plugin.make_error(message, line)
