"""The weights from which the probability model starts. tools/train_texture_prior.py makes them."""

import functools
from pathlib import Path

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.modern.texture.syntax.contexts import BINS, ROWS
from vopcodec.modern.texture.syntax.model import DOUBT_BITS, FIRST_EVIDENCE, Model

# Stored files need their prior for ever: a retrained one gets a new number and a new file.
LATEST_PRIOR = 1
PRIOR_SHIFT = 11  # a file's weights are in 32nds of a nat
DOUBT_SHIFT = DOUBT_BITS - 9  # and its doubts in 512ths
LEAST_DOUBT = (1 << DOUBT_BITS) // 400


def prior_file(number: int) -> Path:
    return Path(__file__).with_name(f"prior{number}.npy")


@functools.cache
def _tables(number: int) -> tuple[Array, Array]:
    """The weights and their doubts. Rows that came after a prior start at even odds, and stay there."""
    if not 0 <= number <= LATEST_PRIOR:
        raise VopError(
            f"the texture needs prior {number}, which this version of vopcodec lacks; "
            "upgrade vopcodec, or check the file for damage"
        )
    stored = np.load(prior_file(number)).astype(np.int32)
    weights, doubts = (
        (stored[0], stored[1] << DOUBT_SHIFT) if number else (stored, stored * 0 + FIRST_EVIDENCE)
    )
    later = (0, ROWS * BINS - len(weights))
    return np.pad(weights << PRIOR_SHIFT, later), np.pad(doubts, later, constant_values=number << 24)


def new_model(prior: int) -> Model:
    weights, doubts = _tables(prior)
    return Model(weights=weights, doubts=doubts, least_doubt=LEAST_DOUBT, keeps_evidence=prior == 0)
