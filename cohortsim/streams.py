"""Random streams: one for each purpose, so that a change in one kind of draw leaves the others alone."""

import zlib

import numpy as np


def stream(seed: int, replicate: int, purpose: str, *part: int) -> np.random.Generator:
    """The generator for one purpose in one replicate, or for one numbered part of it."""
    key = (replicate, zlib.crc32(purpose.encode()), *part)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
