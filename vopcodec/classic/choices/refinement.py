"""Change single levels by one, for as long as that lowers the cost."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.choices.block_cost import Job, value_of
from vopcodec.classic.choices.steps import CODED_BLOCK_BITS
from vopcodec.classic.quantiser import DC_ONLY
from vopcodec.classic.syntax.levels import SCANS, ZIGZAG, dc_bits, event_bits, ranks_to_send
from vopcodec.coding.boundary import AREA
from vopcodec.coding.masked_basis import overlaps
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, count_ones, trailing_zeros, wide

_MAX_SWEEPS = 4
_CHEAPEST_LEVEL_BITS = 2


@inlined
def _event_bits(job: Job, rank: int, level: int, sent: int, existing: int) -> int:
    """Of a level at this rank of the scan, when those in `sent` are non-zero too."""
    before = (1 << rank) - 1
    since = existing & before & -(1 << bit_length(sent & before))
    return event_bits(job.intra, 0 if sent & ~(2 * before + 1) else 1, count_ones(since), level)


@helper
def _bits_around(job: Job, levels: Array, rank: int, level: int, others: int, existing: int) -> float:
    """The bits that depend on one level: its own, and those of the one neighbour whose code it changes."""
    if job.intra and rank == 0:
        return dc_bits(job.block, level - job.dc_predictor)
    sent, later = others | (level != 0) << rank, others & -(1 << rank)
    bits = _event_bits(job, rank, level, sent, existing) if level else 0
    if not others:
        return bits + CODED_BLOCK_BITS if level and not job.intra else bits
    neighbour = trailing_zeros(later) if later else bit_length(others) - 1
    return bits + _event_bits(
        job, neighbour, levels[job.block * AREA + SCANS[ZIGZAG, neighbour]], sent, existing
    )


@inlined
def _error_change(job: Job, k: int, level: int, changed: int) -> float:
    move = value_of(job, k, changed) - value_of(job, k, level)
    return move * (move * job.energy[k] - 2 * job.pull[k])


@inlined
def _better_level(job: Job, levels: Array, rank: int, others: int, existing: int) -> int:
    k = SCANS[ZIGZAG, rank]
    level = best = wide(levels[job.block * AREA + k])
    lowest_allowed = 0 if job.intra and rank == 0 else -job.largest[k]
    bits, saving = _bits_around(job, levels, rank, level, others, existing), 0.0
    for changed in (level - 1, level + 1):
        error = _error_change(job, k, level, changed)
        if lowest_allowed <= changed <= job.largest[k] and (
            error < 0 or abs(changed) < abs(level) or rank == 0
        ):
            gain = (
                job.bit_weight * (bits - _bits_around(job, levels, rank, changed, others, existing)) - error
            )
            if gain > saving:
                best, saving = changed, gain
    return best


@helper
def refine(job: Job, levels: Array, orthogonal: bool) -> None:
    """Needs the job's `energy` and `pull`. Unless the basis is `orthogonal`, a change alters all pulls."""
    at = job.block * AREA
    sent, existing = ranks_to_send(levels, at, ZIGZAG, job.positions & ~(DC_ONLY if job.intra else 0))
    threshold = np.float32(_CHEAPEST_LEVEL_BITS * job.bit_weight)
    for _ in range(_MAX_SWEEPS):
        settled = True
        for rank in range(AREA - 1, -1, -1):
            k = SCANS[ZIGZAG, rank]
            level, smallest = levels[at + k], job.step[k] + job.base[k]
            if level == 0 and smallest * (2 * abs(job.pull[k]) - smallest * job.energy[k]) <= threshold:
                continue
            better = _better_level(job, levels, rank, sent & ~(1 << rank), existing)
            if better == level:
                continue
            move = np.float32(value_of(job, k, better) - value_of(job, k, level))
            levels[at + k], settled = better, False
            sent = (sent & ~(1 << rank) | (better != 0) << rank) & existing
            if orthogonal:
                job.pull[k] -= move * job.energy[k]
            else:
                overlaps(job.pixels, k, job.sums, job.overlap)
                for other in range(AREA):
                    job.pull[other] -= move * job.overlap[other]
        if settled:
            return
