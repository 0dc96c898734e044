"""The trained codebooks. They are part of the format: a set never changes once streams name it."""

import functools
from importlib import resources

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import DamagedStreamError

CURRENT_SET = 1  # what encoders use
SET_BITS = 8


def file_name(family: str, number: int) -> str:
    return f"{family}-{number}.npz"


@functools.cache
def load_codebooks(family: str, number: int) -> dict[str, Array]:
    path = resources.files(__name__) / file_name(family, number)
    if not path.is_file():
        raise DamagedStreamError(
            f"the stream needs set {number} of the {family} codebooks, which this version lacks; "
            "it is damaged, or needs a newer vopcodec"
        )
    with path.open("rb") as file, np.load(file) as archive:
        return dict(archive)
