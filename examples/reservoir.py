import numpy as np

from esnrun import plugin


@plugin.reservoir
def sine_ring(units, inputs, rng, coupling: float = 0.9, drive: float = 0.05):
    """A ring of units with a sine for their nonlinearity."""
    w_in, phase = rng.uniform(-drive, drive, (units, inputs)), rng.uniform(-drive, drive, units)
    before = np.roll(np.arange(units), 1)

    def step(x, u):  # x starts at zero; u holds the inputs, and then any feedback
        return np.sin(coupling * x[before] + w_in @ u + phase)

    return step
