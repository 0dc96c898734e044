"""How hard each preset searches. None of this is in the stream. Costs count rate and distortion, in bits."""

from typing import NamedTuple


class Effort(NamedTuple):
    # Which splits are tried.
    unsplit_bits: int  # a square that costs less is not split
    unsplit_side: int  # nor is a merged one without residual, up to this side
    halves_percent: int  # halves are tried if the quarters cost at most this share of the whole
    halves_search: int  # 1: halves search for motion; 0: they borrow that of their quarters
    # Which modes are judged roughly.
    settled_bits: int  # a merge without residual that costs less ends a block's search
    small_merges: int  # candidates for blocks of up to 64 samples
    references: int  # in which motion is searched
    lazy_area: int  # blocks up to this area search only the references in use around them
    wide_area: int  # blocks from this area on look as far as the search range
    fine_steps: int  # of a quarter sample
    pair_rounds: int  # turns of refining one motion of a pair against the other
    angles_percent: int  # intra angles are tried if the likely directions come within this of the best
    # Which of them are costed in full.
    shortlist_percent: int  # none whose rough cost exceeds this share of the best
    merges: int
    directions: int
    trial_threshold: int  # in 100ths of a step: smaller coefficients at the end of the scan count as 0
    sine_area: int  # blocks up to this area try the sine transforms
    filter_reach: int  # the frames on each side that the temporal filter uses


EFFORTS = {
    "fast": Effort(140, 16, 100, 0, 80, 2, 2, 1024, 1024, 1, 0, 105, 103, 1, 1, 170, 0, 1),
    "medium": Effort(85, 16, 110, 0, 40, 3, 2, 256, 1024, 2, 1, 115, 108, 2, 2, 150, 256, 2),
    "slow": Effort(15, 4, 125, 1, 10, 6, 4, 0, 256, 4, 2, 150, 125, 4, 6, 120, 1024, 4),
}
