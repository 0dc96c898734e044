"""The texture tools in plain NumPy, written from docs/modern-texture.md."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from vopcodec.modern.texture.tools.interpolation import TAPS
from vopcodec.modern.texture.tools.network import WEIGHTS_FILE

NEXT_STATE = [(0, 4), (4, 0), (1, 5), (5, 1), (6, 2), (2, 6), (7, 3), (3, 7)]
SLOPES = [-32, -26, -21, -17, -13, -9, -5, -2, 0, 2, 5, 9, 13, 17, 21, 26, 32]


def rounded(value, bits):
    return (value + (1 << bits >> 1)) >> bits


def step_of(quantizer):
    return (32, 35, 38, 41, 45, 49, 54, 59)[quantizer % 8] << (quantizer // 8)


def weighted(samples, depth, weight):
    """A weight in 64ths, giving 14 bits."""
    return rounded(samples.astype(int) * weight, depth - 8)


def shifted(array, right, down):
    """For each place, the value at an offset from it, or 0."""
    return np.roll(np.pad(array, 2), (-down, -right), (0, 1))[2:-2, 2:-2]


def basis(is_sine, is_mirrored, length):
    frequency, place = np.indices((length, length))
    if is_sine:
        place = length - 1 - place if is_mirrored else place
        return (
            np.sin(np.pi * (2 * frequency + 1) * (place + 1) / (2 * length + 1)) * 2 / np.sqrt(2 * length + 1)
        )
    return np.cos(np.pi * frequency * (place + 0.5) / length) * np.sqrt((2 - (frequency == 0)) / length)


def transform(block, mask, kind):
    rows = [
        basis(kind, kind in (2, 4), on.sum()) @ row[on]
        for row, on in zip(block, mask, strict=True)
        if on.any()
    ]
    result = np.zeros(block.shape)
    for band in range(max(map(len, rows))):
        column = [row[band] for row in rows if len(row) > band]
        result[: len(column), band] = basis(kind, kind in (3, 4), len(column)) @ column
    return result


def scan(mask):
    """The places (v, u) of the coefficients."""
    lengths = mask.sum(axis=1)
    width, height = (1 << int(count - 1).bit_length() for count in (lengths.max(), np.count_nonzero(lengths)))
    places = [(v, u) for u in range(lengths.max()) for v in range((lengths > u).sum())]
    return sorted(places, key=lambda place: (place[1] / width + place[0] / height, place[1]))


def dequantize(levels, mask, quantizer, has_states):
    result, state = np.zeros(levels.shape), 0
    for place in reversed(scan(mask)):
        magnitude = abs(int(levels[place]))
        steps = 2 * magnitude - (magnitude > 0 and state in (2, 3, 6, 7))
        result[place] = np.sign(levels[place]) * min(rounded(steps * step_of(quantizer), 4), 1 << 17) / 16
        state = NEXT_STATE[state][magnitude % 2] * has_states
    return result


def _edge(picture, known, box, depth):
    """From the far end of the left side, through the corner, to the far end of the top."""
    left, top, width, height = box
    along = np.arange(-width - height, width + height + 1)
    places = top + np.maximum(-along, 0), left + np.maximum(along, 0)
    samples, is_known = (np.pad(array, (1, 64))[places].astype(int) for array in (picture, known))
    at = np.flatnonzero(is_known)
    if not len(at):
        return np.full(len(along), 1 << (depth - 1))
    index = np.arange(len(along))
    before, after = (
        at[(np.searchsorted(at, index, "right") - 1).clip(0)],
        at[np.searchsorted(at, index).clip(0, len(at) - 1)],
    )
    return samples[before] + (samples[after] - samples[before]) * (index - before) // (after - before).clip(1)


def _leans(width, height, count):
    return 32 >> np.minimum(2 * np.arange(count) >> (max((width * height).bit_length() - 3, 0) >> 2), 6)


def _level(top, side, width, height, is_planar, peak):
    """`top` and `side` start at the corner."""
    y, x = np.indices((height, width))
    above, left = top[1 + x], side[1 + y]
    result = np.full(
        (height, width),
        (top[1 : 1 + width].sum() + side[1 : 1 + height].sum() + (width + height) // 2) // (width + height),
    )
    if is_planar:
        across = ((width - 1 - x) * left + (x + 1) * top[1 + width]) * 32 // width
        result = rounded(across + ((height - 1 - y) * above + (y + 1) * side[1 + height]) * 32 // height, 6)
    leans = _leans(width, height, 32)
    return (result + rounded((left - result) * leans[x] + (above - result) * leans[y], 6)).clip(0, peak)


def _angle(top, side, width, height, slope, depth):
    y, x = np.indices((height, width))
    phase, reach, sums = (y + 1) * slope % 32, width + height, 0
    first, last = (-((near * near * (32 - near) + 512) >> 10) for near in (32 - phase, phase))
    third = (-3 * phase**3 + 128 * phase**2 + 1024 * phase + 512) >> 10
    for tap, weight in enumerate((first, 64 - first - third - last, third, last)):
        at = ((y + 1) * slope >> 5) + x + tap
        projected = rounded(-at * (8192 // -slope), 8) if slope < 0 else -at
        sums += weighted(
            np.where(at >= 0, top[at.clip(0, reach)], side[projected.clip(0, reach)]), depth, weight
        )
    result = rounded(sums, 14 - depth)
    if slope == 0:
        result += rounded(_leans(width, height, width) * (side[1 + y] - top[0]), 6)
    return result.clip(0, (1 << depth) - 1)


def predict_intra(picture, known, box, direction, depth):
    (width, height), edge, peak = box[2:], _edge(picture, known, box, depth), (1 << depth) - 1
    size, from_axis = (width * height).bit_length() - 1, min(abs(direction - 10), abs(direction - 26))
    if (direction == 0 and size > 5) or (direction > 1 and from_axis > np.clip(19 - 2 * size, 0, 8)):
        edge = rounded(np.convolve(np.pad(edge, 1, "edge"), [1, 2, 1], "valid"), 2)
    top, side = edge[width + height :], edge[width + height :: -1]
    if direction < 2:
        return _level(top, side, width, height, direction == 0, peak)
    slope = SLOPES[abs(direction - 18)]
    return (
        _angle(top, side, width, height, slope, depth)
        if direction >= 18
        else _angle(side, top, height, width, slope, depth).T
    )


def interpolate(canvas, box, vector, depth):
    """`canvas` has its margin, and the box is counted from its corner."""
    (left, top, width, height), (x, y) = box, vector
    left, top = np.clip(
        [left + (x >> 4), top + (y >> 4)], 3, np.subtract(canvas.shape[::-1], [width + 4, height + 4])
    )
    windows = sliding_window_view(canvas[top - 3 : top + height + 4, left - 3 : left + width + 4], 8, axis=0)
    return rounded(
        sliding_window_view(weighted(windows, depth, TAPS[y % 16]).sum(axis=-1), 8, axis=1) @ TAPS[x % 16], 8
    )


def rises(block):
    """The differences between each sample's two neighbours, across and down."""
    bordered = np.pad(block.astype(int), 1, "reflect", reflect_type="odd")
    return bordered[1:-1, 2:] - bordered[1:-1, :-2], bordered[2:, 1:-1] - bordered[:-2, 1:-1]


def warp(canvas, box, vector, slopes, depth):
    (left, top, width, height), matrix, steepest = box, np.reshape(slopes, (2, 2)), max(map(abs, slopes))
    side = next(side for side in (32, 16, 8) if side * steepest <= 384 or side == 8)
    piece, result = np.minimum(side, [width, height]), np.zeros((height, width), int)
    for y in range(0, height, piece[1]):
        for x in range(0, width, piece[0]):
            own = vector + rounded(matrix @ ([x, y] + (piece - [width, height]) // 2), 6)
            result[y : y + piece[1], x : x + piece[0]] = interpolate(
                canvas, (left + x, top + y, *piece), own, depth
            )
    if steepest * piece.max() <= 64:
        return result
    offsets = 2 * (np.moveaxis(np.indices(result.shape)[::-1], 0, -1) % piece) + 1 - piece
    shifts = np.moveaxis((offsets @ matrix.T).clip(-2048, 2048), -1, 0)
    return result + sum(rounded(rise * shift, 12) for rise, shift in zip(rises(result), shifts, strict=True))


def flow_correction(first, second, mask):
    across, down = ((rise >> 4) * mask for rise in rises(first + second))
    apart, near = (second - first) >> 3, [[1, 2, 1], [2, 3, 2], [1, 2, 1]]
    xx, yy, xy, x_gap, y_gap = (
        ndimage.convolve(products.reshape(len(mask) // 4, 4, -1, 4).sum(axis=(1, 3)), near, mode="constant")
        >> 4
        for products in (across**2, down**2, across * down, across * apart, down * apart)
    )
    xx, yy = xx + 400, yy + 400
    determinant = (xx * yy - xy**2).clip(1)
    flows = (
        ((32 * top + determinant // 2) // determinant).clip(-32, 32)
        for top in (x_gap * yy - y_gap * xy, y_gap * xx - x_gap * xy)
    )
    return rounded(
        sum(
            rise * np.kron(flow, np.ones((4, 4), int))
            for rise, flow in zip(rises(first - second), flows, strict=True)
        ),
        8,
    )


def overlapped(own, above, left):
    """At a depth of 8."""
    sums, weights = np.zeros(own.shape, int), np.full(own.shape, 64)
    for strip, axis in ((above, 0), (left, 1)):
        reach, part = strip.shape[axis], np.s_[: strip.shape[0], : strip.shape[1]]
        fade = np.floor(26 * (1 - (np.indices(strip.shape)[axis] + 0.5) / reach) ** 2 + 0.5).astype(int)
        sums[part] += rounded(strip, 4).clip(0, 255) * fade
        weights[part] -= fade
    return ((own * weights >> 4) + sums) >> 2


def deblocked_line(samples, inside, move, most_bend, reach, peak):
    """Eight samples across an edge."""
    samples = samples.astype(int)
    p1, p0, q0, q1 = samples[2:6]
    p2, q2 = samples[1] if inside[1] else p1, samples[6] if inside[6] else q1
    bend, jump = abs(p2 - 2 * p1 + p0) + abs(q2 - 2 * q1 + q0), 9 * (q0 - p0) - 3 * (q1 - p1)
    if inside[2:6].all() and bend <= most_bend and abs(jump) <= 10 * move:
        reach = min(reach, 1 if 2 * bend > most_bend else 2 if 4 * bend > most_bend else 4)
        for distance in range(reach):
            if inside[3 - distance : 5 + distance].all():
                change = rounded(np.clip(jump, -move, move) * (reach - distance) // reach, 4)
                samples[[3 - distance, 4 + distance]] += [change, -change]
    return samples.clip(0, peak)


def wiener_filtered(picture, mask, region, taps, quantizer, depth):
    limit, sums = np.clip(step_of(quantizer) * 10 >> 12, 2, 32) << (depth - 8), 0
    for (x, y), (of_small, of_rest) in zip(
        [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)], taps.reshape(6, 2), strict=True
    ):
        for way in ((x, y), (-x, -y)):
            difference = (shifted(picture, *way) - picture) * shifted(mask, *way)
            small = difference.clip(-limit, limit)
            sums += 2 * of_small * small + of_rest * (difference - small)
    inner = ndimage.binary_erosion(mask)
    return (picture + rounded(sums, 7) * (mask, inner, mask & ~inner)[region]).clip(0, (1 << depth) - 1)


def pad(picture, mask, depth):
    plane, known = np.pad(picture.astype(int), 8), np.pad(mask, 8)
    for number in range(4):
        ring, total, count = ndimage.binary_dilation(known) & ~known, 0, 0
        for way in np.array(list(np.ndindex(3, 3))) - 1:
            weight, near = shifted(known, *way) * (1 if way.all() else 2), shifted(plane, *way)
            total += weight * (
                4 * near + (near - shifted(plane, *2 * way)) * shifted(known, *2 * way) * (number == 0)
            )
            count += 4 * weight
        plane[ring], known = (
            ((total + count // 2)[ring] // count[ring]).clip(0, (1 << depth) - 1),
            known | ring,
        )
    filled = np.flatnonzero(known.any(axis=1))
    for row in filled:
        columns = np.flatnonzero(known[row])[::-1]
        plane[row] = plane[row, columns[abs(np.arange(plane.shape[1])[:, None] - columns).argmin(axis=1)]]
    return plane[filled[(np.searchsorted(filled, np.arange(len(plane)), "right") - 1).clip(0)]][8:-8, 8:-8]


def corners(array):
    return np.array([array[0::2, 0::2], array[0::2, 1::2], array[1::2, 0::2], array[1::2, 1::2]])


def _network_inputs(planes, mask, residual, kinds, quantizer, step):
    inside, luma, on, scale = corners(mask), corners(planes[0]), corners(mask).any(axis=0), (1 << 23) // step

    def above_neighbours(values):
        return sum(
            (values - shifted(values, x - 1, y - 1)) * shifted(on, x - 1, y - 1) for x, y in np.ndindex(3, 3)
        )

    sums = np.where(inside, luma, np.take_along_axis(luma, inside.argmax(axis=0)[None], 0)).sum(axis=0)
    chroma = [8 * above_neighbours(plane) for plane in planes[1:]] or [0 * sums] * 2
    samples = [
        *(32 * luma - 8 * sums + above_neighbours(sums)) * inside,
        *chroma,
        *32 * corners(residual * mask),
    ]
    rest = [*512 * ~inside, 256 * np.kron(kinds, np.ones((2, 2), int)), 0 * sums + 32 * (quantizer - 56)]
    return np.array([*rounded(np.array(samples) * scale, 12), *rest]).clip(-8192, 8192) * on


def network_corrections(planes, mask, residual, kinds, quantizer, depth):
    step, on = step_of(max(quantizer, 24)) << (depth - 8), corners(mask).any(axis=0)
    values = _network_inputs(planes, mask, residual, kinds, quantizer, step)
    for layer, numbers in enumerate(np.load(WEIGHTS_FILE).astype(int)):
        is_middle = 0 < layer < 7
        windows = sliding_window_view(
            np.pad(values.clip(0) if is_middle else values, [(0, 0), (1, 1), (1, 1)]), (3, 3), (1, 2)
        )
        sums = (
            np.einsum("oyxi,irsyx->ors", numbers[:, :-1].reshape(16, 3, 3, 16), windows)
            + 512 * numbers[:, -1:, None]
        )
        values = (rounded(sums, 12) + values * is_middle).clip(-32767, 32767) * on
    outputs, luma = (
        rounded(values.clip(-8192, 8192) * (step >> 4), 11).clip(1 - (1 << depth), (1 << depth) - 1),
        np.zeros(mask.shape, int),
    )
    luma[0::2, 0::2], luma[0::2, 1::2], luma[1::2, 0::2], luma[1::2, 1::2] = outputs[:4]
    return [luma * mask, *outputs[4 : 3 + len(planes)]]
