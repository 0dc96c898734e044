"""How hard each preset searches. None of this is in the stream."""

from typing import NamedTuple


class Effort(NamedTuple):
    merges: int  # merge candidates that are costed in full
    directions: int  # intra directions that are costed in full, in an I-VOP
    references: int  # references in which motion is searched
    pair_rounds: int  # turns of refining one motion of a pair against the other
    shortlist_percent: int  # a mode is costed in full if its rough cost is within this of the best
    settled_bits: int  # a merge without residual that costs less than this ends a block's search
    unsplit_bits: int  # a block without residual that costs less than this is not split
    halves_percent: int  # halves are tried if whole and quarters are within this of each other
    smallest_inter: int  # the least area of a block in P- and B-VOPs
    filter_reach: int  # the frames on each side that the temporal filter uses


EFFORTS = {
    "fast": Effort(1, 1, 2, 0, 105, 60, 120, 0, 64, 1),
    "medium": Effort(2, 3, 2, 1, 115, 20, 40, 115, 16, 3),
    "slow": Effort(4, 6, 4, 2, 140, 8, 12, 200, 16, 4),
}
