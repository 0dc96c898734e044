"""Slow, obvious NumPy versions of the classic profile's kernels."""

import numpy as np

from vopcodec.coding.dct import dct_basis


def nearest(values):
    return (np.sign(values) * np.floor(np.abs(values) + 0.5 + 1e-9)).astype(int)


def forward_sadct(block, mask, intra):
    mean = nearest(block[mask].mean()) if intra else 0
    columns = [dct_basis(m.sum()) @ (b[m] - mean) for b, m in zip(block.T, mask.T, strict=True) if m.any()]
    result = np.zeros((8, 8))
    for v in range(max(map(len, columns))):
        row = [column[v] for column in columns if len(column) > v]
        result[v, : len(row)] = dct_basis(len(row)) @ row
    if intra:
        result[0, 0] = 8 * mean
    return result


def inverse_sadct(coefficients, mask, intra):
    coefficients, heights = coefficients.astype(float), mask.sum(axis=0)
    mean = int(coefficients[0, 0] / 8 + 0.5)
    if intra:
        coefficients[0, 0] = 0
    middle, samples = np.zeros((8, 8)), np.zeros((8, 8))
    for v in range(heights.max()):
        width = (heights > v).sum()
        middle[v, heights > v] = coefficients[v, :width] @ dct_basis(width)
    for x in np.flatnonzero(heights):
        samples[mask[:, x], x] = middle[: heights[x], x] @ dct_basis(heights[x])
    if intra:
        lost = samples.sum() / np.sqrt(heights).sum()
        samples += mean - nearest(lost / np.sqrt(np.maximum(heights, 1)))
    return nearest(samples)


def inverse_transform(coefficients, mask, intra):
    """In double precision: the SA-DCT's, unless the mask is full."""
    if mask.all():
        return nearest(dct_basis(8).T @ coefficients @ dct_basis(8))
    return inverse_sadct(coefficients, mask, intra)


def pad_low_pass(block, mask):
    padded = np.where(mask, block, nearest(block[mask].mean()))
    for y, x in np.argwhere(~mask):
        around = [(y, x - 1), (y - 1, x), (y, x + 1), (y + 1, x)]
        padded[y, x] = nearest(np.mean([padded[p] for p in around if min(p) >= 0 and max(p) < 8]))
    return padded


def half_pel(plane, top, left, size, phase, rounding):
    dx, dy = phase & 1, phase >> 1
    corners = [
        plane[top + y : top + y + size, left + x : left + x + size].astype(int)
        for y in {0, dy}
        for x in {0, dx}
    ]
    return corners[0] if phase == 0 else (sum(corners) + len(corners) // 2 - rounding) // len(corners)


def _fill_line(values, known):
    places = np.flatnonzero(known)
    for at in np.flatnonzero(~known):
        sides = [*places[places < at][-1:], *places[places > at][:1]]
        values[at] = (values[sides[0]] + values[sides[-1]] + 1) // 2


def pad_reference(plane, mask, side):
    padded = plane.astype(int)
    tiles = padded.reshape(-1, side, plane.shape[1] // side, side).swapaxes(1, 2)
    masks = mask.reshape(-1, side, plane.shape[1] // side, side).swapaxes(1, 2)
    occupied = np.pad(masks.any(axis=(2, 3)), (0, 1))
    for r, c in np.argwhere(occupied):
        for y in np.flatnonzero(masks[r, c].any(axis=1)):
            _fill_line(tiles[r, c, y], masks[r, c, y])
        _fill_line(tiles[r, c], masks[r, c].any(axis=1))
    for r, c in np.argwhere(~occupied[:-1, :-1]):
        if occupied[r, c - 1]:
            tiles[r, c] = tiles[r, c - 1][:, -1:]
        elif occupied[r - 1, c]:
            tiles[r, c] = tiles[r - 1, c][-1]
        elif occupied[r, c + 1]:
            tiles[r, c] = tiles[r, c + 1][:, :1]
        else:
            tiles[r, c] = tiles[r + 1, c][0] if occupied[r + 1, c] else 128
    return padded
