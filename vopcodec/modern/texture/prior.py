"""The weights from which the probability model starts. tools/train_texture_prior.py makes them."""

import functools
from pathlib import Path

import numpy as np

from vopcodec.base.arrays import Array

PRIOR_FILE = Path(__file__).with_name("prior.npy")
PRIOR_SHIFT = 11  # the file counts in 32nds of a nat


@functools.cache
def first_weights() -> Array:
    return np.load(PRIOR_FILE).astype(np.int32) << PRIOR_SHIFT
