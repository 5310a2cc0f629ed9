"""Random numbers keyed by seed, replicate and purpose.

A draw is the SplitMix64 hash of a key and a counter. No stream has a state to share, so a
replicate is the same in whatever batch, thread or machine it runs.
"""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from abm.compiling import compiled, helper

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@compiled(inline="always")
def mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled(inline="always")
def branch(key: np.uint64, number: int) -> np.uint64:
    """The key of a numbered stream within another."""
    return mix(mix(key) + np.uint64(number + 1) * GOLDEN)


@helper(forceinline=True, _nrt=False)
def uniform(stream: np.ndarray) -> float:
    """The next number in (0, 1) of a stream, which is an array holding one key."""
    stream[0] += GOLDEN
    return (np.int64(mix(stream[0]) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled(_nrt=False)
def _branch_each(keys: np.ndarray, number: int) -> None:
    for i in range(len(keys)):
        keys[i] = branch(keys[i], number)


@compiled()
def uniforms(keys: np.ndarray, count: int) -> np.ndarray:
    """The next so many numbers of each key's stream."""
    draws = np.empty((len(keys), count))
    for i in range(len(keys)):
        stream = keys[i : i + 1]
        for j in range(count):
            draws[i, j] = uniform(stream)
    return draws


class Streams:
    """The random streams of a batch of replicates.

    Variants with one seed share all of them, unless each has an `own` name for its animals' luck.
    """

    def __init__(self, seed: int, replicates: Sequence[int], own: str = "") -> None:
        self.seed, self.replicates = seed, np.asarray(replicates, dtype=np.int64)
        self._own, self._roots = own, dict[tuple[str, ...], np.ndarray]()

    def keys(self, purpose: str, number: int = 0) -> np.ndarray:
        """For each replicate, the key of one purpose's numbered stream of demographic luck."""
        return self._keys((f"{purpose} of {self._own}" if self._own else purpose,), number)

    def uniforms(self, purpose: str, number: int, count: int) -> np.ndarray:
        """(replicates, count) numbers in (0, 1); the same each time, and in every variant."""
        return uniforms(self._keys((purpose,), number), count)

    def uniforms_of_each(self, purposes: tuple[str, ...], number: int, count: int) -> np.ndarray:
        """The same, with a first axis for the purposes."""
        drawn = uniforms(self._keys(purposes, number), count)
        return drawn.reshape(len(purposes), len(self.replicates), count)

    def _keys(self, purposes: tuple[str, ...], number: int) -> np.ndarray:
        """Each purpose's keys in turn."""
        if purposes not in self._roots:
            digests = (blake2b(f"{self.seed} {one}".encode(), digest_size=8) for one in purposes)
            roots = np.frombuffer(b"".join(digest.digest() for digest in digests), "<u8")
            steps = self.replicates.astype(np.uint64) * GOLDEN
            self._roots[purposes] = (roots[:, None] + steps).ravel()
        keys = self._roots[purposes].copy()
        _branch_each(keys, number)
        return keys
