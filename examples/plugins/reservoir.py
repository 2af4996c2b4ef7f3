import numpy as np

from esnrun import plugin


@plugin.reservoir
def sine_ring(units, inputs, rng, coupling: float = 0.9, drive: float = 0.05):
    """A ring of units with a sine as their activation function."""
    w_in = rng.uniform(-drive, drive, (units, inputs))
    phase = rng.uniform(-drive, drive, units)
    previous_unit = np.roll(np.arange(units), 1)

    def step(x, u):  # x starts at zero; u holds the inputs, then any fed-back outputs
        return np.sin(coupling * x[previous_unit] + w_in @ u + phase)

    return step
