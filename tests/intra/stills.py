"""Coding one grey picture, for the tests of each coder."""

import numpy as np

from vopcodec.intra import create_intra_coder, intra_decoder


def psnr(original, decoded):
    return 10 * np.log10(255**2 / max(np.mean((original.astype(float) - decoded) ** 2), 1e-9))


def encode(specification, picture, qp=8, budget=None):
    return create_intra_coder(specification).encode([picture], [np.ones(picture.shape, bool)], qp, budget)


def decode(specification, stages, shape):
    return intra_decoder(specification.partition(":")[0]).decode(stages, [np.ones(shape, bool)])[0]


def round_trip(specification, picture, qp=8, budget=None):
    """The size in bytes, and the decoded picture."""
    stages = encode(specification, picture, qp, budget)
    return sum(map(len, stages)), decode(specification, stages, picture.shape)


def bit_text(data):
    return "".join(f"{byte:08b}" for byte in data)
