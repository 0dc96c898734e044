"""A padding from outside the package: each outside pixel copies the nearest object pixel.

vopcodec savings sequences/cup_cif.y4m --mask shapes/cup_cif --plugin examples/own_padding.py \\
    --tools bbm,nearest,nearest+bbm
"""

from scipy.ndimage import distance_transform_edt

import vopcodec


def nearest(block, mask, intra):
    if not intra:
        return block  # a prediction error is best left at 0, as it comes
    rows, columns = distance_transform_edt(~mask, return_distances=False, return_indices=True)
    return block[rows, columns]


vopcodec.register_padding("nearest", nearest)
