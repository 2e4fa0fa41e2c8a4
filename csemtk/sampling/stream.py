"""Random streams for compiled code: xoshiro256++ (Blackman and Vigna 2021).

A stream is four unsigned integers in a plain array, so a chain carries its own and a checkpoint
holds it as it is. NumPy's generators cannot be kept in an array inside compiled code.
"""

import math

import numpy as np

from csemtk._compile import helper


def make_streams(seed: np.random.SeedSequence, count: int) -> np.ndarray:
    """Independent streams: (count, 4)."""
    return np.array([child.generate_state(4, np.uint64) for child in seed.spawn(count)])


@helper
def uniform(stream: np.ndarray) -> float:
    """A draw from the open interval (0, 1)."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    total = a + d
    bits = ((total << np.uint64(23)) | (total >> np.uint64(41))) + a
    c, d = c ^ a, d ^ b
    stream[0], stream[1], stream[2] = a ^ d, b ^ c, c ^ (b << np.uint64(17))
    stream[3] = (d << np.uint64(45)) | (d >> np.uint64(19))
    return np.float64((bits >> np.uint64(11)) | np.uint64(1)) * 2.0**-53


@helper
def integer(stream: np.ndarray, count: int) -> int:
    """A draw from 0 to ``count`` - 1."""
    return min(int(uniform(stream) * count), count - 1)


@helper
def normal(stream: np.ndarray) -> float:
    """A standard normal draw (Box and Muller 1958)."""
    radius = math.sqrt(-2.0 * math.log(uniform(stream)))
    return radius * math.cos(2.0 * math.pi * uniform(stream))


@helper
def mixed_width(stream: np.ndarray) -> float:
    """A draw that is log-uniform from 0.1 to 10."""
    return math.exp(4.605170185988092 * (uniform(stream) - 0.5))


@helper
def mixed_normal(stream: np.ndarray) -> float:
    """A normal draw of a `mixed_width`.

    One step size then suits both the parameters that the data pin down and those they leave free.
    """
    width = mixed_width(stream)
    return width * normal(stream)
