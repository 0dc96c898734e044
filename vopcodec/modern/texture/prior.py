"""The weights from which the probability model starts. tools/train_texture_prior.py makes them."""

import functools
from pathlib import Path

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.modern.texture.syntax.contexts import BINS, ROWS
from vopcodec.modern.texture.syntax.model import FIRST_EVIDENCE, Model

# Stored files need their prior for ever: a retrained one gets a new number and a new file.
LATEST_PRIOR = 0
PRIOR_SHIFT = 11  # a file counts in 32nds of a nat


def prior_file(number: int) -> Path:
    return Path(__file__).with_name(f"prior{number}.npy")


@functools.cache
def _weights(number: int) -> Array:
    if not 0 <= number <= LATEST_PRIOR:
        raise VopError(
            f"the texture needs prior {number}, which this version of vopcodec lacks; "
            "upgrade vopcodec, or check the file for damage"
        )
    weights = np.load(prior_file(number)).astype(np.int32) << PRIOR_SHIFT
    return np.pad(weights, (0, ROWS * BINS - len(weights)))  # rows that came later start at even odds


def new_model(prior: int) -> Model:
    return Model(weights=_weights(prior), evidence=np.full(ROWS * BINS, FIRST_EVIDENCE))
