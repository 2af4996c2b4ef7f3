"""One saved network, run along one sequence."""

import numpy as np

from esnrun.network.model import Network
from esnrun.network.signals import NOTHING, Signal, freed, part, signal
from esnrun.tasks.pooled import pool
from esnrun.tasks.saved.meta import Meta

_START = np.zeros(1, int)


def play(network: Network, meta: Meta, values: np.ndarray, warmup: int | None) -> np.ndarray:
    """`values` has the meta's columns. Where the network's own ones end in NaN, it runs free."""
    encoding = meta.encoding
    if encoding.transform:
        values = encoding.transform.apply(values, meta.columns)
    if meta.pooled:
        pooled = pool(network, [encoding.encode(values, _START)], meta.intervals)
        return encoding.decode(pooled @ network.w_out.T, NOTHING)[0]
    own = [meta.columns.index(name) for name in meta.own]
    given = len(values) - int(np.isnan(values[:, own]).any(axis=1).sum())
    state = network.reservoir.start()
    if meta.kind == "generate":
        return _from_rest(network, meta, values, given if warmup is None else min(warmup, given), state)

    values, outputs = values.copy(), np.empty((len(values), len(network.w_out)))
    outputs[:given] = _from_rest(network, meta, values, given, state, given)
    memory, answers = max(encoding.lags), [encoding.targets.names.index(name) for name in meta.own]
    for row in range(given, len(values)):  # each step hears what was predicted for it
        values[row, own] = outputs[row - meta.horizon, answers] if row >= meta.horizon else np.nan
        first = max(row - memory, 0)
        heard, before = _heard(meta, values[first : row + meta.horizon + 1])
        here = slice(row - first, row - first + 1)
        outputs[row] = encoding.decode(network.run(part(heard, here.start, here.stop), state), before[here])
    return outputs


def _heard(meta: Meta, values: np.ndarray) -> tuple[Signal, np.ndarray]:
    """The signal, and the targets at each step where the network is told them."""
    encoding = meta.encoding
    inputs = encoding.encode(values[:, : len(encoding.inputs.names)], _START)
    before = values[:, [meta.columns.index(name) for name in meta.own]]
    return signal(inputs, encoding.teacher(before, _START) if meta.kind == "generate" else None), before


def _from_rest(
    network: Network, meta: Meta, values: np.ndarray, forced: int, state: np.ndarray, stop: int | None = None
) -> np.ndarray:
    """The outputs up to `stop`. On the run's own data, the test's rows start from the state that they had."""
    heard, before = _heard(meta, values)
    heard, stop = freed(heard, forced), len(values) if stop is None else stop
    rows = np.hstack([heard.inputs, heard.teacher])[:stop] if meta.handovers else NOTHING
    same_test = (each for each in meta.handovers if meta.kind != "generate" or each.forced == forced)
    handover = next((each for each in same_test if each.fits(rows)), None)
    outputs = network.run(part(heard, 0, handover.row if handover else stop), state)
    if handover:
        state[:] = network.reservoir.resumed(np.array(handover.state))
        outputs = np.vstack([outputs, network.run(part(heard, handover.row, stop), state)])
    return meta.encoding.decode(outputs, before[:stop], max(forced, 1))
