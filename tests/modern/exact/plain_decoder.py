"""A slow decoder in NumPy that follows docs/modern-exact.md: the twin of all the exact coder's kernels."""

import functools
import re
from collections import defaultdict
from math import isqrt

import numpy as np

from tests.data import ROOT
from vopcodec.base.samples import plane_mask
from vopcodec.base.varints import ByteReader

FILTERS = [[0, 0, 128, 0, 0, 0], [3, -11, 123, 16, -4, 1], [5, -18, 113, 35, -9, 2], [5, -20, 98, 56, -14, 3]]
FILTERS += [[4, -18, 78, 78, -18, 4], *(taps[::-1] for taps in FILTERS[:0:-1])]
BEFORE = {"w": 32, "n": 32, "nw": 12, "ne": 12, "ww": 4, "nn": 4}
NEAR = list(BEFORE)
BEFORE |= {"nww": 2, "nee": 2, "nnw": 2, "nne": 2, "nnww": 1, "nnee": 1}
TABLES = defaultdict(list)  # the features, then the error taps
for *key, taps in re.findall(
    r"^\| ([IP].*?) \| (\d) \| `(.*)`", (ROOT / "docs/modern-exact.md").read_text("utf-8"), re.M
):
    TABLES[tuple(key)].append(taps.split())


def clip(value, low, high):
    return low if value < low else min(value, high)


def wrap(value, bits):
    return (int(value) + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def towards_zero(dividend, divisor):
    return abs(dividend) // divisor * (-1 if dividend < 0 else 1)


def log(n):
    k = n.bit_length() - 1
    return 256 * (k - 8) + ((256 * n >> k) ** 256).bit_length() - 1


def chance(logit):
    odds = isqrt(isqrt(isqrt(isqrt(2 ** (clip((logit >> 3) + 1 >> 1, -256, 256) + 512)))))
    return clip(65536 * odds // (odds + 2**32), 1, 65535)


@functools.cache
def knot(n, one=2**64):
    s = isqrt(one**2 * n**2 // (n**2 + 3 * 4096**2))
    return (127 * (one - (3 * s - s**3 // one**2) // 2) + 4096 * one // (4096 + n)) * 2**40 // (128 * one)


def tail(n):
    k = n.bit_length() - 5
    a, b = (knot(((n >> k) + more << k) - 4096) for more in (0, 1))
    return a - ((a - b) * (256 * n >> k & 255) >> 8)


class Part:
    def __init__(self, reader):
        length, has_lattice = divmod(reader.number(), 2)
        self.step, self.origin = (reader.number(), reader.number()) if has_lattice else (1, 0)
        self._bytes = iter(reader.take(length))
        self._range, self._code = 2**32, int.from_bytes(bytes(next(self._bytes, 0) for _ in range(4)))

    def flag(self, p):
        split = self._range * p >> 16
        flag = self._code < split
        self._code, self._range = (self._code, split) if flag else (self._code - split, self._range - split)
        while self._range < 2**24:
            self._code, self._range = self._code << 8 | next(self._bytes, 0), self._range << 8
        return flag


def runs_of(inside):
    ends = np.argwhere(np.diff(inside, axis=1)).reshape(-1, 2, 2)
    return [(y, start + 1, stop + 1) for (y, start), (_, stop) in ends.tolist()]


def padded(layers, inside, reach):
    nearness = inside * (reach + 1)

    def spread(y, x, down, across):
        while nearness[y + down, x + across] < nearness[y, x] - 1:
            nearness[y + down, x + across] = nearness[y, x] - 1
            layers[:, y + down, x + across] = layers[:, y, x]
            y, x = y + down, x + across

    for y, start, stop in runs_of(inside):
        spread(y, start, 0, -1)
        spread(y, stop - 1, 0, 1)
    for y, start, stop in runs_of(inside):
        for x in range(start - reach, stop + reach):
            spread(y, x, 1, 0)
            spread(y, x, -1, 0)
    return layers


def guide_from(earlier, inside):
    source = padded(earlier.kept.copy(), earlier.inside, 2)[:, 16:-16, 16:-16]
    source = np.concatenate([source, abs(source[2:])])
    down, across = (a // (b - 32) for a, b in zip(source.shape[1:], inside.shape, strict=True))
    means = sum(source[:, y::down, x::across] for y in (0, down - 1) for x in (0, across - 1)) >> 2
    return padded(np.pad(means, [(0, 0), (16, 16), (16, 16)]) * inside, inside, 2)


def read_difference(part, chances):
    length = 0
    while length < 15:
        flag = part.flag(chances[length])
        chances[length] = clip(chances[length] + (65536 * flag - chances[length] >> 4), 512, 65024)
        if not flag:
            break
        length += 1
    magnitude = min(length, 1)
    for _ in range(length - 1):
        magnitude = 2 * magnitude + part.flag(32768)
    return -magnitude if length and part.flag(32768) else magnitude


def read_vectors(part, mask, chances):
    """By block, as (y, x)."""
    vectors, last = {}, (0, 0)
    for row, column in np.argwhere(mask.reshape(len(mask) // 16, 16, -1, 16).any(axis=(1, 3))).tolist():
        around = [
            vectors.get(at, last) for at in ((row, column - 1), (row - 1, column), (row - 1, column + 1))
        ]
        across = read_difference(part, chances[0])
        down = read_difference(part, chances[2 if across else 1])
        last = vectors[row, column] = np.clip(np.sort(around, axis=0)[1] + (down, across), -16383, 16383)
    return vectors


def tile(layer, eighths):
    top, left = np.clip(eighths >> 3, 2, np.subtract(layer.shape, 11)) - 2
    patch = layer[top : top + 13, left : left + 13]
    patch = sum(tap * patch[:, k : k + 8] for k, tap in enumerate(FILTERS[eighths[1] & 7]))
    patch = sum(tap * patch[k : k + 8] for k, tap in enumerate(FILTERS[eighths[0] & 7]))
    return np.clip(patch + 8192 >> 14, -32768, 32767)


def moved_layers(last, plane, vectors, shifts):
    mean = last.kept[0].sum() // last.inside.sum()
    reference = padded(
        np.where(last.inside, last.kept, np.array([mean, mean, 0])[:, None, None]), last.inside, 8
    )
    moved, cell = np.zeros((3, *plane.inside.shape), int), 16 >> shifts
    for offset in 8 * np.argwhere(np.ones((plane.inside.shape - (32 - cell)) // 8)):
        (row, column), within = divmod(offset, cell)
        own = [vectors.get((row - 1 + (k >> 1), column - 1 + (k & 1))) for k in range(4)]
        if all(vector is None for vector in own):
            continue
        corners = [next(own[k ^ turn] for turn in range(4) if own[k ^ turn] is not None) for k in range(4)]
        top, left = at = offset + 16 - cell // 2
        there = 8 * (at + plane.corner - last.corner)
        far = (2 * (within[:, None] + np.arange(8)) + 1) << shifts[:, None]
        weights = [np.outer(y, x) for y in (32 - far[0], far[0]) for x in (32 - far[1], far[1])]
        for k in (0, 1):
            tiles = [tile(reference[k], there + (2 * vector >> shifts)) for vector in corners]
            moved[k, top : top + 8, left : left + 8] = (np.multiply(tiles, weights).sum(axis=0) + 512) >> 10
        vector = corners[(2 * within >= cell) @ (2, 1)]
        moved[2, top : top + 8, left : left + 8] = tile(reference[2], there + 8 * (vector + 2 >> 2 + shifts))
    return moved


class Learned:
    def __init__(self, is_inter):
        self.weights = np.array([2048, -2048 * is_inter] + [0] * 13 + [-4096])
        self.overall = np.zeros((16, 16), int)
        self.size_weights = np.repeat([65536, 32768, 8192], [4, 12, 16])
        self.slopes, self.biases, self.rates = [65536] * 480, [0] * 480, [2**23] * 480

    def solve(self, before, own, after):
        sums = (
            own + before + after - (before + after >> 2) + (self.overall >> 3) + 1024 * np.eye(16, dtype=int)
        )
        for k in range(15):
            slope = wrap(int(sums[k] @ self.weights >> 10) * (2**40 // max(int(sums[k, k]), 1024)), 64)
            self.weights[k] = clip(self.weights[k] - ((slope >> 29) + 1 >> 1), -32768, 32768)

    def is_zero(self, part, context, logit):
        p = chance(logit * self.slopes[context] + 256 * self.biases[context] >> 16)
        flag = part.flag(p)
        surprise = 65536 * flag - p
        self.slopes[context] = clip(self.slopes[context] + (surprise * logit + 32768 >> 16), 0, 2**18)
        self.biases[context] = clip(self.biases[context] + (surprise + 16 >> 5), -(2**21), 2**21)
        return flag

    def learn_sizes(self, sizes, error, scale, gain):
        scaled = np.minimum(sizes, 2**27 // gain) * gain >> 16
        pace = towards_zero(8 * (min(error, 6 * scale) - scale) * gain, int(scaled @ scaled) + 256)
        self.size_weights = np.clip(self.size_weights + (scaled * pace + 128 >> 8), 0, 2**20)


class Plane:
    def __init__(self, mask, corner, part, depth, bound):
        self.inside, self.corner, self.part = np.pad(mask, 16), corner, part
        self.layers = defaultdict(lambda: np.zeros(self.inside.shape, int), on=self.inside)
        self.unit, bound = 2 ** (16 - depth), bound * (part.step == 1)
        self.bound, self.step = bound * self.unit, max(part.step, 2 * bound + 1) * self.unit
        self.highest, self.here, self.last = 32768 - self.unit, (0, 0), (0, 0)

    def place(self, steps):
        count = steps.count
        return self.here[0] + count("s") - count("n"), self.here[1] + count("e") - count("w")

    def __getitem__(self, tap):
        if "-" in tap:
            return self[tap.split("-")[0]] - self[tap.split("-")[1]]
        layer, _, steps = tap.partition(".")
        return int(self.layers[layer][self.place(steps)])

    def steps(self, n):
        return n * (2**40 // self.step + 1) >> 40

    def nearest(self, value):
        if self.part.step == 1:
            return min(value + (self.unit >> 1) & -self.unit, self.highest)
        origin = self.part.origin * self.unit - 32768
        value = origin + self.step * self.steps(max(value - origin + (self.step >> 1), 0))
        return value - self.step * (value > self.highest)

    def stand_in(self):
        values, moved, errors = (self.layers[name] for name in "VME")
        known = {self.place(at): weight for at, weight in BEFORE.items() if self[f"on.{at}"]}
        if known:
            change = sum(w * (values[at] - moved[at]) for at, w in known.items()) // sum(known.values())
            error = sum(w * abs(errors[at]) for at, w in known.items()) // sum(known.values())
        else:
            change = values[self.last] - moved[self.last]
            error = abs(errors[self.last]) + (abs(change) >> 3)
        for at in set(map(self.place, BEFORE)) - known.keys():
            values[at], errors[at] = clip(moved[at] + change, -32768, 32767), min(error, 32767)

    def candidate(self, is_inter):
        rounded = [wrap(self[f"M.{at}"] + (self.unit >> 1), 16) & -self.unit for at in NEAR]
        repeats = [is_inter and self[f"V.{at}"] == value for at, value in zip(NEAR, rounded, strict=True)]
        pairs = ["V.n-V.nw", "V.n-V.ne", "V.w-V.nw", "V1-M1" if "V1" in self.layers else "M-O"]
        bits = [*(self[pair] == 0 for pair in pairs), self["M"] % self.unit == 0]
        context = functools.reduce(lambda n, bit: 2 * n + bit, bits, 5 * sum(repeats[:2]) + sum(repeats[2:]))
        if is_inter and (all(repeats) or not all(bits[:3])):
            return self.nearest(self["M"]), context
        return self.nearest(self["V.n" if bits[2] else "V.w"]), context

    def read_index(self, anchor, prediction, scale, is_zero):
        centre, step = prediction - 16 * anchor, 16 * self.step

        def mass(index):
            edge = step * index + step // 2 - centre
            beyond = tail((abs(edge) * (2**36 // scale) >> 24) + 4096)
            return 256 * index + (beyond if edge < 0 else 2**41 - beyond)

        low, high = -self.steps(anchor + 32768 + self.bound), self.steps(self.highest - anchor + self.bound)
        bottom, top = -(2**25), 2**41 + 2**25
        zero = (mass(0) if high else top) - (mass(-1) if low else bottom)
        if is_zero and is_zero(log(zero) - log(top - bottom - zero + 1)):
            return 0
        top, low, high = top - zero, low or 1, high or -1
        middle, stride = towards_zero(centre, step) - (centre < 0), scale // step + 1
        split = clip(middle, low, high - 1)
        while low < high:
            q = mass(split) - zero * (split >= 0)
            if self.part.flag(clip(towards_zero((q - bottom) * 65536, max(top - bottom, 1)), 1, 65535)):
                high, top = split, q
            else:
                low, bottom = split + 1, q
            half = low + high >> 1
            split = min(low + stride - 1, half) if low > middle else max(high - stride, half)
            stride *= 2
        return low

    def read_value(self, learned, taps, candidate, is_zero, batch):
        features = np.array([*map(self.__getitem__, taps[0]), *[0] * (16 - len(taps[0]))])
        prediction = 16 * self["V.w"] + (wrap(features @ learned.weights, 32) >> 8)
        prediction = clip(prediction, -(2**19), 16 * self.highest)
        sizes = np.abs([*map(self.__getitem__, taps[1]), *features[:15], self.step >> 1])
        missing = sum(not self[f"on.{at}"] for at in NEAR)
        scale = (wrap(sizes @ (learned.size_weights >> 8), 32) >> 8) * (16 + missing) >> 4
        scale, anchor = clip(scale, self.step, 16 * 32767), candidate
        if self.bound and is_zero and abs(prediction - 16 * anchor) > 4 * self.step:
            anchor = self.nearest(prediction >> 4)
        value = clip(
            anchor + self.step * self.read_index(anchor, prediction, scale, is_zero), -32768, self.highest
        )
        features[15] = value - self["V.w"]
        gain = 2**24 // max(scale + 3 * self.step, (int(abs(features).max()) >> 3) + 1)
        batch.append(features * gain + 32768 >> 16)
        if len(batch) % 2:
            learned.learn_sizes(sizes, abs(16 * value - prediction), scale, gain)
        return value, clip(16 * value - prediction + 8 >> 4, -32767, 32767)

    def read_segment(self, learned, taps, is_inter, places, sums):
        batch = []
        for self.here in places:
            self.stand_in()
            candidate, context = self.candidate(is_inter)
            rate, value, error = learned.rates[context], candidate, 0
            is_settled = rate >> 8 > 63488
            if not (is_settled and self.part.flag(min(rate >> 8, 65535))):
                if not batch:
                    learned.solve(*sums)
                is_zero = None if is_settled else functools.partial(learned.is_zero, self.part, context)
                value, error = self.read_value(learned, taps, candidate, is_zero, batch)
            learned.rates[context] += 2**24 * (value == candidate) - rate >> 6 + is_settled
            self.layers["V"][self.here], self.layers["E"][self.here], self.last = value, error, self.here
        if batch:
            products = np.transpose(batch) @ batch
            sums[1] += products - len(batch) * (sums[1] >> 5)
            learned.overall += (products >> 2) - (learned.overall >> 7)

    def read(self, learned, taps, is_inter):
        columns = np.zeros((self.inside.shape[1] // 8, 16, 16), int)
        for y, start, stop in runs_of(self.inside):
            for k in range(start // 8, (stop + 7) // 8):
                places = [(y, x) for x in range(max(start, 8 * k), min(stop, 8 * k + 8))]
                self.read_segment(learned, taps, is_inter, places, columns[k - 1 : k + 2])
        self.kept = np.stack([self.layers[name] for name in ("VME" if is_inter else "VVE")]) * self.inside
        return (self.layers["V"][self.inside] + 32768) // self.unit


def decode(payload, samples, bound, shapes):
    """For each VOP and plane, the object's samples in raster order."""
    reader, last, chances = ByteReader(payload), [], [[32768] * 15 for _ in range(3)]
    carried = [Learned(True) for _ in samples.shifts]
    for (left, top, width, height), mask in filter(None, shapes):
        mask = np.pad(
            mask != 0, [(at % 2, -(at % 2 + side) % 16) for at, side in ((top, height), (left, width))]
        )
        vectors = read_vectors(Part(reader), mask, chances) if last else None
        planes, decoded = [], []
        for k, shifts in enumerate(map(np.array, samples.shifts)):
            corner = np.array([top & -2, left & -2]) >> shifts
            plane = Plane(
                plane_mask(mask, tuple(shifts)), corner, Part(reader), samples.depth, bound * (k < 3)
            )
            if last:
                plane.layers.update(zip("MOF", moved_layers(last[k], plane, vectors, shifts), strict=True))
            for g in range(k % 3):
                names = [f"{name}{g + 1}" for name in "VMES"]
                plane.layers.update(zip(names, guide_from(planes[g], plane.inside), strict=True))
            kind, guides = "P" if last else "I", str(k % 3)
            features, errors = TABLES[kind, guides]
            if samples.is_rgb and (f"{kind}, RGB", guides) in TABLES:
                (features,) = TABLES[f"{kind}, RGB", guides]
            decoded.append(plane.read(carried[k] if last else Learned(False), (features, errors), bool(last)))
            planes.append(plane)
        last = planes
        yield decoded
