"""The trained weights and counts that every group starts from. A payload names them by number."""

import functools
from importlib import resources
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.modern.masks.network import Weights

# Stored files need their prior for ever: a retrained one gets a new number and a new file.
NETWORK, TABLE, LOSSY_NETWORK, LOSSY_TABLE = _NUMBERS = range(4)


class Prior(NamedTuple):
    weights: Weights | Array  # a network's, or the rows of a table
    start_counts: Array


def prior_for(fast: bool, lossy: bool) -> int:
    """Outlines that were moved within a tolerance are far straighter, and have priors of their own."""
    return (LOSSY_TABLE if fast else LOSSY_NETWORK) if lossy else TABLE if fast else NETWORK


@functools.cache
def load_prior(number: int) -> Prior:
    if number not in _NUMBERS:
        raise VopError(
            f"the masks need prior {number}, which this version of vopcodec lacks; "
            "upgrade vopcodec, or check the file for damage"
        )
    with (resources.files(__package__) / f"prior{number}.npz").open("rb") as file, np.load(file) as arrays:
        if "rows" in arrays:
            return Prior(arrays["rows"], arrays["start_counts"])
        return Prior(Weights(*(arrays[name] for name in Weights._fields)), arrays["start_counts"])
