"""An intra coder from outside the package.

vopcodec encode photo.png --plugin examples/posterize_coder.py --intra-coder posterize:bits=5 -o photo.vop
vopcodec decode photo.vop --plugin examples/posterize_coder.py -o decoded.png
"""

import zlib

import numpy as np

from vopcodec import IntraCoder, VopError, register_intra_coder


@register_intra_coder("posterize")
class Posterize(IntraCoder):
    """Keeps the top bits of each object pixel, and deflates them.

    bits: how many bits to keep
    """

    def __init__(self, bits: int = 4):
        if not 1 <= bits <= 8:
            raise VopError(f"the option bits of posterize is {bits}; it must be 1 to 8")
        self.dropped = 8 - bits

    def encode(self, planes, masks, qp, budget):
        samples = np.concatenate([plane[mask] for plane, mask in zip(planes, masks, strict=True)])
        # The decoder is not given the options, so the first byte carries the one that it needs.
        return [bytes([self.dropped]) + zlib.compress(samples >> self.dropped)]

    def decode(self, stages, masks):
        counts = [np.count_nonzero(mask) for mask in masks]
        try:
            dropped = stages[0][0]
            levels = np.frombuffer(zlib.decompress(stages[0][1:]), np.uint8, sum(counts))
            samples = (levels << dropped) + (1 << dropped) // 2
        except (IndexError, OverflowError, ValueError, zlib.error) as error:
            raise VopError("the posterize coder's bytes are damaged") from error
        planes = [np.zeros(mask.shape, np.uint8) for mask in masks]
        for plane, mask, part in zip(planes, masks, np.split(samples, np.cumsum(counts)[:-1]), strict=True):
            plane[mask] = part
        return planes
