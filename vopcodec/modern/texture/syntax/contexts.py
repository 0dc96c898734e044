"""The rows of the probability model. Each table has a row for each value of one feature.

A syntax element names one row from each of its tables. A row has a weight for each of the element's
first binary decisions. Priors list the rows in this order, so new tables go at the end.
"""

from vopcodec.modern.texture.coded_vop import MODES

BINS = 8
LAYERS = 6
SIZES = 11  # a number of samples, as a power of two
PLANE_KINDS = 4  # luma and chroma, each intra and inter

_sizes: list[int] = []


def _table(rows: int) -> int:
    _sizes.append(rows)
    return sum(_sizes) - rows


HEADER, HEADER_SHARED = _table(5), _table(1)

SPLIT_SIDE, SPLIT_NEIGHBOURS, SPLIT_LAYER, SPLIT_SHAPE = _table(3), _table(9), _table(LAYERS), _table(16)
SPLIT_FILL = _table(9)

MODE, MODE_NEIGHBOURS = _table(1), _table(MODES * MODES)
MODE_SIZE, MODE_LAYER = _table(2 * SIZES), _table(LAYERS)
CANDIDATE, CANDIDATE_SIZE, CANDIDATE_NEIGHBOURS = _table(2), _table(SIZES), _table(MODES * MODES)
DIRECTION, DIRECTION_SIZE, DIRECTION_NEIGHBOURS = _table(2), _table(SIZES), _table(3)
DIRECTION_REST, DIRECTION_REST_SHARED = _table(8), _table(2)
PAIR, PAIR_SIZE, PAIR_LAYER = _table(2), _table(SIZES), _table(LAYERS)
REFERENCE_INDEX, REFERENCE_BASE, REFERENCE_LAYER = _table(5), _table(10), _table(2 * LAYERS)
DIFFERENCE, DIFFERENCE_OTHER, DIFFERENCE_DISTANCE = _table(1), _table(15), _table(6)

CODED_MODE, CODED_SIZE, CODED_NEIGHBOURS = _table(MODES), _table(2 * SIZES), _table(9)
CODED_LAYER, CODED_EARLIER = _table(LAYERS), _table(8)
TRANSFORM, TRANSFORM_SIZE, TRANSFORM_SHAPE = _table(2), _table(SIZES), _table(18)

LENGTH, LENGTH_SIZE, LENGTH_LAYER = _table(PLANE_KINDS), _table(2 * SIZES), _table(2 * LAYERS)
LENGTH_NEIGHBOURS, LENGTH_HALF, LENGTH_HALF_SHARED = _table(6), _table(2), _table(1)
LEVEL_NEAR, LEVEL_AROUND, LEVEL_KIND = _table(36), _table(18), _table(PLANE_KINDS * LAYERS)
LEVEL_PLACE, LEVEL_AXIS, LEVEL_STATE = _table(2 * 6 * 8), _table(24), _table(2 * 4)

FILTER_KIND, FILTER_LAYER, FILTER_TAP, FILTER_TAP_SHARED = _table(3), _table(LAYERS), _table(12), _table(1)

# Prior 0 ends here. Under it, the tables below that belong to older elements count for nothing.
QUANTIZERS, DENSITIES, KINDS = 8, 8, 7  # classes of a block: see syntax/site.py
SPLIT_QUANTIZER, SPLIT_DENSITY = _table(3 * QUANTIZERS), _table(3 * DENSITIES)
MODE_QUANTIZER, MODE_DENSITY = _table(QUANTIZERS), _table(DENSITIES)
CANDIDATE_LAYER, CANDIDATE_SPREAD = _table(2 * LAYERS), _table(2 * 8)
DIFFERENCE_STEP, DIFFERENCE_SPREAD, DIFFERENCE_FIRST = _table(3 * SIZES), _table(3 * 8), _table(6)
DIFFERENCE_SIGN, DIFFERENCE_SIGN_SHARED = _table(2), _table(1)
STEP_SIZE, STEP_SPREAD, STEP_QUANTIZER = _table(SIZES), _table(8), _table(QUANTIZERS)
WARP_SIZE, WARP_LAYER, WARP_BEFORE = _table(2 * SIZES), _table(LAYERS), _table(8)
SLOPE_PLACE, SLOPE_SIZE, SLOPE_BEFORE, SLOPE_DISTANCE = _table(4), _table(SIZES), _table(6), _table(6)
CODED_QUANTIZER, CODED_KIND, CODED_DENSITY = _table(QUANTIZERS), _table(KINDS), _table(DENSITIES)
SHARE_DENSITY, SHARE_SIZE, SHARE_NEAR = _table(DENSITIES), _table(SIZES), _table(2 * 8)
SHARE_SIGN, SHARE_SIGN_OTHER = _table(2 * 3), _table(4)
LENGTH_QUANTIZER, LENGTH_EXPECTED, LENGTH_KIND = _table(2 * QUANTIZERS), _table(2 * 18), _table(3 * KINDS)
STRENGTH, STRENGTH_LAYER = _table(2), _table(LAYERS)

ROWS = sum(_sizes)
