"""What a VOP's blocks do, as SVG paths in the pixels of its box."""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BOUNDARY, INTERIOR, TRANSPARENT, VopDetail

BLOCK = 8


def _runs(cells: Array) -> list[tuple[int, int, int]]:
    """The row, first column and length of each run of true cells."""
    rows, columns = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    lengths = columns[1::2] - columns[::2]
    return list(zip(rows[::2].tolist(), columns[::2].tolist(), lengths.tolist(), strict=True))


def outline(mask: Array) -> str:
    across, down = (np.diff(m != 0, axis=0, prepend=False, append=False) for m in (mask, mask.T))
    return "".join(
        [*(f"M{x} {y}h{n}" for y, x, n in _runs(across)), *(f"M{x} {y}v{n}" for x, y, n in _runs(down))]
    )


def _area(blocks: Array) -> str:
    return "".join(f"M{BLOCK * x} {BLOCK * y}h{BLOCK * n}v{BLOCK}h-{BLOCK * n}z" for y, x, n in _runs(blocks))


def _centre(row: int, column: int) -> str:
    return f"{BLOCK * column + BLOCK // 2} {BLOCK * row + BLOCK // 2}"


def merged_pairs(detail: VopDetail) -> list[tuple[int, int, int, int]]:
    """The row and column of each block that is merged away, and of the block that carries it."""
    rows, columns = np.nonzero(detail.merged_into >= 0)
    kept = detail.merged_into[rows, columns].astype(int)
    places = (rows, columns, rows - rows % 2 + kept // 2, columns - columns % 2 + kept % 2)
    return list(zip(*(place.tolist() for place in places), strict=True))


def _vectors(detail: VopDetail) -> str:
    moving = (detail.kinds != TRANSPARENT) & ~detail.intra & detail.vectors.any(axis=-1)
    places, vectors = np.argwhere(moving).tolist(), detail.vectors[moving].tolist()
    return "".join(f"M{_centre(*place)}l{x:g} {y:g}" for place, (x, y) in zip(places, vectors, strict=True))


def block_paths(detail: VopDetail) -> dict[str, str]:
    """The keys are classes of the pages' style sheet."""
    merged = detail.merged_into >= 0
    rows, columns = detail.kinds.shape
    lines = [f"M0 {BLOCK * y}h{BLOCK * columns}" for y in range(0, rows + 1, 2)]
    lines += [f"M{BLOCK * x} 0v{BLOCK * rows}" for x in range(0, columns + 1, 2)]
    return {
        "interior": _area(detail.kinds == INTERIOR),
        "boundary": _area((detail.kinds == BOUNDARY) & ~merged),
        "merged": _area(merged),
        "intra": _area(detail.intra & (detail.kinds != TRANSPARENT)),
        "grid": "".join(lines),
        "joins": "".join(f"M{_centre(*pair[:2])}L{_centre(*pair[2:])}" for pair in merged_pairs(detail)),
        "vectors": _vectors(detail),
    }


def block_columns(blocks: Array) -> dict[str, list[Any]]:
    """A list of blocks for the page's script: a column for each field, whatever fields there are."""
    columns = {name: blocks[name] for name in blocks.dtype.names or ()}
    return {
        name: (column.round(2) if column.dtype.kind == "f" else column).tolist()
        for name, column in columns.items()
    }
