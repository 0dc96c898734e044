"""What an intra coder must do."""

from abc import ABC, abstractmethod

from vopcodec.base.arrays import Array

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
