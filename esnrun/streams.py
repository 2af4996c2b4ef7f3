"""Random streams that are named by purpose and never by model, so that models are compared on paired draws."""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RandomStreams:
    """A family of independent random generators, each determined by the seed, a path of names and a purpose."""

    seed: int
    path: tuple[str | int, ...] = ()

    def child(self, *names: str | int) -> "RandomStreams":
        """Return a new, independent family of random generators for a part of the trial, such as ("layer", 2)."""
        return RandomStreams(self.seed, (*self.path, *names))

    def __call__(self, purpose: str) -> np.random.Generator:
        """Return a new generator for this purpose. Calling again with the same purpose repeats its numbers."""
        name = "/".join(map(str, (self.seed, *self.path, purpose)))
        digest = hashlib.sha256(name.encode()).digest()
        return np.random.default_rng(int.from_bytes(digest[:16]))
