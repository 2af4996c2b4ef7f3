"""Random numbers named by purpose, never by model, so that models are compared on paired draws."""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RandomStreams:
    seed: int
    path: tuple[str | int, ...] = ()

    def child(self, *names: str | int) -> "RandomStreams":
        return RandomStreams(self.seed, (*self.path, *names))

    def __call__(self, purpose: str) -> np.random.Generator:
        """A generator at its start: the same call gives the same numbers again."""
        name = "/".join(map(str, (self.seed, *self.path, purpose)))
        return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]))
