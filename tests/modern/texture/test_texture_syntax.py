"""The level syntax and the merge candidates, against twins that are written from docs/modern-texture.md."""

import bisect
import math
from fractions import Fraction

import numpy as np
import pytest

from tests.modern.texture import twins
from tests.modern.texture.test_texture_streams import ALL_TOOLS, encode, moving_disc, moving_pictures
from tests.modern.texture.test_texture_tools import compiled
from vopcodec.base.modern_tools import ModernTool
from vopcodec.coding.range_coder import RangeCoder, encode_bit, finish, range_decoder, range_encoder
from vopcodec.modern.texture import TextureHeader, on_arrays
from vopcodec.modern.texture.coded_vop import MERGE
from vopcodec.modern.texture.decoder import runs_of
from vopcodec.modern.texture.motion import reference_of, slopes_of, vector_of
from vopcodec.modern.texture.prior import new_model, prior_file
from vopcodec.modern.texture.syntax import contexts as c
from vopcodec.modern.texture.syntax.levels import code_levels
from vopcodec.modern.texture.syntax.model import READ, WRITE, Coder
from vopcodec.modern.texture.tools.quantizer import Levels
from vopcodec.modern.texture.vop_coder import VopCoder

compiled_levels = compiled(code_levels)


class PlainWriter:
    def __init__(self, prior):
        self.ranges, self.prior, stored = (
            range_encoder(1 << 16),
            prior,
            np.load(prior_file(prior)).astype(int),
        )
        self.weights = (2048 * (stored[0] if prior else stored)).tolist()
        self.doubts = (stored[1] << 19).tolist() if prior else [10 << 16] * len(stored)

    def plain(self, count, value):
        for place in reversed(range(count)):
            encode_bit(self.ranges, value >> place & 1, 32768)

    def decide(self, rows, position, bit):
        places = [at for at in (8 * row + position for row in rows) if at < len(self.weights)]
        odds = np.clip(sum(self.weights[at] for at in places) >> 11, -256, 255)
        one = round(65536 / (1 + math.exp(-(odds + 0.5) / 32)))
        encode_bit(self.ranges, int(bit), 65536 - one)
        error, variance = bit * 65536 - one, one * (65536 - one) >> 16
        for at in places:
            doubt = self.doubts[at]
            if self.prior:
                self.weights[at] += twins.rounded(error * doubt, 28)
                self.doubts[at] -= ((doubt * doubt >> 28) * variance >> 16) * (doubt > (1 << 28) // 400)
            else:
                self.doubts[at] = min(doubt + variance, 200 << 16)
                self.weights[at] = min(
                    max(self.weights[at] + error * 65536 // self.doubts[at], -1 << 20), 1 << 20
                )

    def unary(self, rows, largest, value, first=0):
        for step in range(first, min(value + 1, largest)):
            self.decide(rows, min(step, 7), step < value)

    def golomb(self, order, value):
        while value >= 1 << order:
            self.plain(1, 1)
            value, order = value - (1 << order), order + 1
        self.plain(1, 0)
        self.plain(order, value)

    def levels(self, levels, mask, length_rows):
        """Luma's, in an inter block of layer 1, with transform 0 and the trellis."""
        scan, count, state = twins.scan(mask), int(mask.sum()), 0
        length = 1 + max(index for index, place in enumerate(scan) if levels[place])
        extra, size = length.bit_length() - 1, (count - 1).bit_length()
        self.unary(length_rows, count.bit_length() - 1, extra)
        if extra and 1 << extra < count:
            self.decide((c.LENGTH_HALF, c.LENGTH_HALF_SHARED), min(extra, 8) - 1, length >> (extra - 1) & 1)
            self.plain(extra - 1, length)
        seen = np.zeros(np.add(mask.shape, 2), int)
        for y, x in reversed(scan[:length]):
            right, below = (bisect.bisect([1, 2, 3, 5, 8], seen[at]) for at in ((y, x + 1), (y + 1, x)))
            total = int(seen[y, x + 1 : x + 3].sum() + seen[y + 1 : y + 3, x].sum() + seen[y + 1, x + 1])
            rows = (
                c.LEVEL_NEAR + 6 * right + below,
                c.LEVEL_AROUND
                + bisect.bisect([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 63], total),
                c.LEVEL_KIND + 1,
                c.LEVEL_PLACE + 8 * (size // 2) + bisect.bisect([1, 2, 3, 5, 7, 11, 17], x + y),
                c.LEVEL_AXIS + 4 * min(total, 2) + (x == 0) + 2 * (y == 0),
                c.LEVEL_STATE + 4 * (state in (2, 3, 6, 7)) + min((total + 1) // 2, 3),
            )
            seen[y, x] = magnitude = abs(int(levels[y, x]))
            self.unary(rows, 8, magnitude, first=(y, x) == scan[length - 1])
            if magnitude >= 8:
                self.golomb(max(total.bit_length() - 4, 0), magnitude - 8)
            self.plain(magnitude > 0, int(levels[y, x] < 0))
            state = twins.NEXT_STATE[state][magnitude % 2]


def coder_on(ranges, action, prior):
    return Coder(action=action, model=new_model(prior), data=ranges.data, interval=ranges.state)


@pytest.mark.parametrize("prior", [0, 1])
def test_levels_are_written_as_the_specification_says_and_read_back(prior):
    rng, plain, writer, cases = (
        np.random.default_rng(prior),
        PlainWriter(prior),
        coder_on(range_encoder(1 << 16), WRITE, prior),
        [],
    )
    for shape in [(2, 2), (4, 4), (8, 4), (8, 8), (16, 32), (8, 16)] * 4:
        mask = rng.random(shape) < rng.choice([0.6, 1])
        mask[0, 0] = True
        levels = np.rint(rng.laplace(0, rng.choice([1, 4, 90]), shape) / (1 + sum(np.indices(shape)))).astype(
            int
        )
        levels[0, 0] |= 1
        footprint, context = on_arrays.footprint_of(mask), on_arrays.context_of(mask, 50, True)
        cases.append((context, footprint, on_arrays.levels_of(levels, footprint)))
        compiled_levels(writer, *cases[-1])
        plain.levels(levels, mask, context.length_rows)
    payload = finish(plain.ranges)
    assert finish(RangeCoder(np.asarray(writer.data), np.asarray(writer.interval))) == payload
    reader = coder_on(range_decoder(payload), READ, prior)
    for context, footprint, levels in cases:
        found = Levels()
        compiled_levels(reader, context, footprint, found)
        assert found.length == levels.length and np.array_equal(found.values, levels.values)


def nearest(fraction):
    return int(math.copysign(math.floor(abs(fraction) + Fraction(1, 2)), fraction))


def centre(block):
    return np.array([block.x + block.width // 2, block.y + block.height // 2])


def move(reference, vector, slopes=(0, 0, 0, 0)):
    return reference, tuple(map(int, vector)), tuple(np.clip(slopes, -511, 511).tolist())


def carried(given, offset):
    reference, vector, slopes = given
    return move(reference, vector + twins.rounded(np.reshape(slopes, (2, 2)) @ offset, 6), slopes)


def moves_of(block):
    both = (block.first, block.first_warp), (block.second, block.second_warp)
    return [
        move(reference_of(motion), vector_of(motion), slopes_of(warp)) for motion, warp in both if motion >= 0
    ]


class PlainCandidates:
    def __init__(self, vop):
        self.vop, self.has_warps = vop, bool(vop.tools & ModernTool.WARPS)
        self.distances = np.asarray(vop.layout.distances).tolist()

    def inter_at(self, layout, x, y, before=math.inf, is_inter=True):
        cells = np.asarray(layout.cells)
        number = int(cells[y // 4, x // 4]) if min(x, y) >= 0 and x // 4 < cells.shape[1] else 0
        block = layout.blocks[number]
        return block if 0 < number < before and (block.mode >= MERGE or not is_inter) else None

    def scaled(self, given, distance, reference):
        ratio, grain = Fraction(self.distances[reference], distance), 1 if self.has_warps else 4
        vector = [grain * nearest(part * ratio / grain) for part in given[1]]
        return move(reference, vector, [nearest(slope * ratio) for slope in given[2]])

    def collocated(self, block):
        own, other, number = self.vop.layout, self.vop.collocated, self.vop.collocated_number
        place = (
            centre(block)
            + [own.left - other.left, own.top - other.top]
            + np.array(vector_of(self.vop.drifts[number])) // 16
        )
        place = place.clip(0, 4 * np.array(other.cells.shape[::-1]) - 1)
        if found := self.inter_at(other, *place):
            moves = [carried(each, place - centre(found)) for each in moves_of(found)]
            chosen = moves[-1] if other.distances[moves[0][0]] * self.distances[number] > 0 else moves[0]
            return [
                self.scaled(chosen, other.distances[chosen[0]], to)
                for to in range(min(self.vop.reference_count, 2))
            ]
        return None

    def trend(self, block, given):
        probes = {(-1, 0): 4, (0, -1): 4, (-1, -1): 2, (1, -1): 3, (-1, 1): 3}
        rows, weights = [], []
        for way, weight in (
            probes | dict.fromkeys([(-2, 0), (0, -2), (2, -1), (-2, -2), (2, -2)], 1)
        ).items():
            found = self.inter_at(
                self.vop.layout, *centre(block) + np.multiply(way, [block.width, block.height]), block.number
            )
            for same in [each for each in (moves_of(found) if found else []) if each[0] == given[0]][:1]:
                offset = centre(found) - centre(block)
                miss = np.subtract(same[1], carried(given, offset)[1])
                if abs(miss).sum() <= 2 * abs(offset).sum():
                    rows.append([*offset, *miss])
                    weights.append(weight)
        if not rows:
            return given
        rows, total = np.array(rows), sum(weights)
        sums = weights @ rows
        spread = total * (rows.T * weights) @ rows - np.outer(sums, sums)
        (a, b), (_, d) = (spread[:2, :2] + total * block.width * block.height * np.eye(2, dtype=int)).tolist()
        changes = [
            [nearest(Fraction(64 * top, a * d - b * b)) for top in (d * p - b * q, a * q - b * p)]
            for p, q in spread[2:, :2].tolist()
        ]
        shift = [
            nearest(Fraction(int(part), 64 * total)) for part in 64 * sums[2:] - np.array(changes) @ sums[:2]
        ]
        return move(given[0], np.add(given[1], shift), given[2] + np.ravel(changes))

    def of(self, block):
        layout, listed = self.vop.layout, []
        x, y, right, bottom = block.x, block.y, block.x + block.width, block.y + block.height

        def is_like(one, other):
            return one[::2] == other[::2] and abs(np.subtract(one[1], other[1])).max() <= any(one[2])

        def offer(moves):
            if moves and not any(len(old) == len(moves) and all(map(is_like, old, moves)) for old in listed):
                listed.append(moves)

        def offer_last(*places):
            found = [each for place in places if (each := self.inter_at(layout, *place, block.number, False))]
            if found and found[-1].mode >= MERGE:
                offer([carried(each, centre(block) - centre(found[-1])) for each in moves_of(found[-1])])

        offer_last(*((x - 1, row) for row in range(y, bottom, 4)))
        offer_last(*((column, y - 1) for column in range(x, right, 4)))
        if self.has_warps and listed and block.width * block.height >= 256:
            offer([self.trend(block, each) for each in listed[0]])
        offer_last((right, y - 1))
        offer_last((x - 1, bottom))
        offer(self.collocated(block))
        for place in (
            (x - 1, y - 1),
            (x - 12, bottom - 1),
            (right - 1, y - 12),
            (x - 24, bottom - 1),
            (right - 1, y - 24),
        ):
            offer_last(place)
        offer(
            [
                move(number, vector_of(self.vop.drifts[number]))
                for number in range(min(self.vop.reference_count, 2))
            ]
        )
        for each in listed[0]:
            offer([each])
        offer([move(0, (0, 0))])
        return listed[:6]


@pytest.mark.parametrize("tools", [ALL_TOOLS, ALL_TOOLS & ~ModernTool.WARPS])
def test_each_merged_block_has_the_moves_that_the_specification_lists(tools):
    header = TextureHeader(112, 96, 1, False, tools, 1)
    masks = [disc | (np.indices(disc.shape)[1] > 30) for disc in moving_disc(header, 9)]
    payload, shapes, _ = encode(header, moving_pictures(header, 9), masks, qp=2.0, preset="slow")
    syntax, choices, warped = VopCoder(header, range_decoder(payload), READ), [], 0
    for run in runs_of(syntax, iter(shapes)):
        for vop in (syntax.code_vop(step, run.outlines[step.time]) for step in run.steps):
            for block in (
                block for block in vop.layout.blocks.first(vop.layout.count) if block.mode == MERGE
            ):
                assert moves_of(block) == PlainCandidates(vop).of(block)[block.choice]
                choices.append(block.choice)
                warped += block.first_warp != 0
    assert set(choices) >= set(range(5)) and len(choices) > 100
    assert (warped > 20) == (ModernTool.WARPS in tools)
