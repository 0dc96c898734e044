"""Let a block's chroma take a share of luma's residual, where that pays."""

import numpy as np

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import copy_into
from vopcodec.modern.texture.coded_vop import has_residual
from vopcodec.modern.texture.geometry import FINE_DEPTH, HALF_LANES, Patch, row_at
from vopcodec.modern.texture.reconstruction import rebuild_plane, sum_luma_residual
from vopcodec.modern.texture.search.errors import find_residual
from vopcodec.modern.texture.search.trials import CODED_FLAG, Trial, quantize
from vopcodec.modern.texture.syntax.modes import code_share
from vopcodec.modern.texture.tools.chroma_from_luma import MAX_SHARE, SHARE_BITS, add_share
from vopcodec.modern.texture.tools.quantizer import Levels


@helper
def _dot(first: Patch, second: Patch, inside: Patch, rows: int) -> float:
    sums = v.splat(0, np.int64, HALF_LANES)
    for y in range(rows):
        sums += v.convert(
            v.pair_products(row_at(first, 0, y) & row_at(inside, 0, y), row_at(second, 0, y)), np.int64
        )
    return float(v.total(sums))


@helper
def _share_rate(trial: Trial, plane: int, share: int) -> int:
    trial.search.counter.rate = 0
    code_share(trial.search.counter, trial.site, plane, share)
    return trial.search.counter.rate


@inlined
def _try_share(trial: Trial, plane: int, sums: Patch) -> int:
    (search, site, bench), residual, shared, kept = trial, Patch(), Patch(), Levels()
    source, chroma, error_cost = search.source[plane], site.chroma, search.error_costs[plane]
    error = error_cost * find_residual(
        bench.sources[plane], bench.predictions[plane], source.depth, chroma, residual
    )
    product = _dot(residual, sums, chroma.inside, chroma.height) * (
        4 << SHARE_BITS >> (FINE_DEPTH - source.depth)
    )
    share = clip(round(product / (_dot(sums, sums, chroma.inside, chroma.height) + 1)), -MAX_SHARE, MAX_SHARE)
    if not share:
        return 0
    copy_into(shared, bench.predictions[plane])
    add_share(sums, share, chroma.height, source.peak, shared)
    new_error = error_cost * find_residual(bench.sources[plane], shared, source.depth, chroma, residual)
    gain = error - new_error - _share_rate(trial, plane, share) + _share_rate(trial, plane, 0)
    if gain <= 0:
        return 0
    if has_residual(site.block, plane):
        copy_into(kept, bench.levels.planes[plane])
        saving = max(quantize(trial, plane, residual, 0), CODED_FLAG)
        if gain + saving <= bench.savings[plane]:
            copy_into(bench.levels.planes[plane], kept)
            return 0
        site.block.coded ^= (saving == CODED_FLAG) << plane
    rebuild_plane(search.scene, site.block, plane, chroma, shared, bench.levels.planes[plane])
    return share


@helper
def share_luma_residual(trial: Trial) -> None:
    """The block is on the canvas without shares, and its luma's residual is kept."""
    sums, block = Patch(), trial.site.block
    sum_luma_residual(trial.search.scene, block, sums)
    for plane in range(1, 3):
        share = _try_share(trial, plane, sums)
        block.u_share, block.v_share = (share, 0) if plane == 1 else (block.u_share, share)
