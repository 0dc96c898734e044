"""What an intra coder must do."""

from abc import ABC, abstractmethod

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError

STAGE_OVERHEAD_BYTES = 12  # the most that the container spends on each stage after the first


class IntraCoder(ABC):
    """Codes the texture of one I-VOP. Subclass it, and name it with `register_intra_coder`.

    The constructor's parameters are the coder's options, and each needs a default. A stream keeps
    only the coder's name, so `encode` must put into its bytes whatever `decode` needs to know.
    Several threads may call one instance at once.

    Attributes
    ----------
    name
        Set by `register_intra_coder`.
    bpp
        A ceiling in bits per pixel. A coder that sets it is given a `budget`.
    """

    name: str
    bpp: float | None = None

    @abstractmethod
    def encode(self, planes: list[Array], masks: list[Array], qp: int, budget: int | None) -> list[bytes]:
        """The bytes of each progressive stage; most coders have one.

        Parameters
        ----------
        planes
            2-D uint8 arrays: Y, or Y, U and V in 4:2:0, and perhaps a last one of alpha.
        masks
            For each plane, a bool array of its shape. Samples outside it mean nothing.
        qp
            The quantiser, from 1 (fine) to 31 (coarse).
        budget
            The most bytes to return, less 12 for each stage after the first; None without `bpp`.
        """

    @abstractmethod
    def decode(self, stages: list[bytes], masks: list[Array]) -> list[Array]:
        """The planes, as uint8 arrays in the masks' shapes, from the first one or more stages.

        It is called on an instance with default options, and raises `VopError` on bytes it cannot read.
        """


class CheckedCoder(IntraCoder):
    """A coder whose results are checked, so that a slip in a user's own is named where it happens."""

    def __init__(self, coder: IntraCoder) -> None:
        self.coder, self.name, self.bpp = coder, coder.name, coder.bpp

    def encode(self, planes: list[Array], masks: list[Array], qp: int, budget: int | None) -> list[bytes]:
        stages = self.coder.encode(planes, masks, qp, budget)
        if not (isinstance(stages, list | tuple) and stages and all(isinstance(s, bytes) for s in stages)):
            raise VopError(
                f"encode of the intra coder {self.name} must return a list of bytes, one for each stage"
            )
        return list(stages)

    def decode(self, stages: list[bytes], masks: list[Array]) -> list[Array]:
        planes = [np.asarray(plane) for plane in self.coder.decode(stages, masks)]
        found = ", ".join(f"{plane.dtype} {plane.shape}" for plane in planes)
        expected = ", ".join(f"uint8 {mask.shape}" for mask in masks)
        if found != expected:
            raise VopError(
                f"decode of the intra coder {self.name} returned [{found}]; it must return [{expected}]"
            )
        return planes
