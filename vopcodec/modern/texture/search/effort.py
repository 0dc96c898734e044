"""How hard each preset searches. None of this is in the stream. Costs count rate and distortion, in bits."""

from vopcodec.compiler.structs import Struct


class Effort(Struct, frozen=True):
    # Which splits are tried.
    unsplit_bits: int  # a square that costs less is not split
    unsplit_side: int  # nor is a merged one without residual, up to this side
    halves_percent: int  # halves are tried if the quarters cost at most this share of the whole
    halves_search: int  # 1: halves search for motion; 0: they borrow that of their quarters
    # Which modes are judged roughly.
    settled_bits: int  # a merge without residual that costs less ends a block's search
    small_merges: int  # candidates for blocks of up to 64 samples
    vectors_in_intra: int  # 1: motion is also searched for the parts of a square that chose intra
    references: int  # in which motion is searched: two or more. Each further one leaves threads less to do
    lazy_area: int  # blocks up to this area search only the references in use around them
    wide_area: int  # blocks from this area on look as far as the search range
    fine_steps: int  # of a quarter sample
    pair_rounds: int  # turns of refining one motion of a pair against the other
    warp_area: int  # blocks from this area on look for a warp
    warp_rounds: int
    polish_area: int  # blocks from this area on refine their best merge, if it is a pair
    fine_area: int  # blocks from this area on try eighths of a sample
    angles_percent: int  # intra angles are tried if the likely directions come within this of the best
    # Which of them are costed in full.
    shortlist_percent: int  # none whose rough cost exceeds this share of the best
    merges: int
    directions: int
    trial_threshold: int  # in 100ths of a step: smaller coefficients at the end of the scan count as 0
    sine_area: int  # blocks up to this area try the sine transforms
    filter_reach: int  # the most frames on each side that the temporal filter uses


# `angles_percent` and `shortlist_percent` must be at least 100, or a block could be left without a mode.
_PRESETS = ("fast", "medium", "slow")
_TABLE = {
    "unsplit_bits": (300, 105, 24),
    "unsplit_side": (32, 16, 4),
    "halves_percent": (100, 97, 125),
    "halves_search": (0, 0, 1),
    "settled_bits": (160, 75, 20),
    "small_merges": (2, 3, 6),
    "vectors_in_intra": (0, 0, 1),
    "references": (2, 2, 4),
    "lazy_area": (256, 256, 0),
    "wide_area": (2048, 1024, 256),
    "fine_steps": (1, 1, 4),
    "pair_rounds": (0, 1, 2),
    "warp_area": (1024, 512, 256),
    "warp_rounds": (1, 1, 4),
    "polish_area": (2048, 2048, 64),
    "fine_area": (2048, 400, 64),
    "angles_percent": (112, 130, 160),
    "shortlist_percent": (100, 115, 130),
    "merges": (1, 1, 4),
    "directions": (1, 3, 5),
    "trial_threshold": (185, 140, 110),
    "sine_area": (0, 64, 1024),
    "filter_reach": (1, 4, 8),
}
EFFORTS = {
    preset: Effort(**{knob: values[column] for knob, values in _TABLE.items()})
    for column, preset in enumerate(_PRESETS)
}
