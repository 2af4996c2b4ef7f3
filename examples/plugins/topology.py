import numpy as np

from esnrun import plugin


@plugin.topology
def small_world(units, rng, rewire: float = 0.1):
    """A ring in which each unit receives input from the next four, with a share of those links rewired at random."""
    rows = np.repeat(np.arange(units), 4)
    columns = (rows + np.tile([1, 2, 3, 4], units)) % units
    moved = rng.random(len(rows)) < rewire
    columns[moved] = rng.integers(units, size=moved.sum())
    w = np.zeros((units, units))
    w[rows, columns] = rng.uniform(-1, 1, len(rows))  # row i holds the weights into unit i
    return w  # esnrun scales it
