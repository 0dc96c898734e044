"""The kernels against a slow decoder in plain NumPy, which follows docs/modern-masks.md."""

from collections import defaultdict

import numpy as np
import pytest

from tests.modern.masks.clips import blob, encoded, scene
from tests.modern.masks.plain_model import EAST, SOUTH, Frame, PlainModel
from vopcodec.base.layers import tight_shape
from vopcodec.modern.masks import LayerEncoder
from vopcodec.modern.masks.prior import LOSSY_NETWORK, LOSSY_TABLE, NETWORK, TABLE, load_prior


class Symbols:
    def __init__(self, payload):
        self.bytes = iter(payload[4:])
        self.code, self.range = int.from_bytes(payload[:4].ljust(4, b"\0")), 1 << 32
        self.counts = defaultdict(lambda: [0, 0])
        self.recent = [0, 1, 255, 2, 3, 4, 5, 6]

    def bit(self, zero_probability):
        split = self.range * zero_probability >> 16
        bit = int(self.code >= split)
        self.code, self.range = (self.code - split, self.range - split) if bit else (self.code, split)
        while self.range < 1 << 24:
            self.code, self.range = self.code << 8 | next(self.bytes, 0), self.range << 8
        return bit

    def flag(self, *context):
        zeros, ones = counts = self.counts[context]
        bit = self.bit(min(max((2 * zeros + 1) * 32768 // (zeros + ones + 1), 1), 65535))
        if zeros + ones >= 32768:
            counts[:] = (zeros + 1) >> 1, (ones + 1) >> 1
        counts[bit] += 1
        return bit

    def number(self, name):
        length = 0
        while length < 15 and self.flag(name, length):
            length += 1
        value = 1
        for place in range(length):
            value = 2 * value + (self.bit(32768) if place else self.flag(name, 16 + length))
        return value - 1

    def signed(self, name):
        size = self.number(name)
        return -size if size and self.flag(name, 32) else size

    def spelled_id(self):
        bits, node = 16 if self.flag("wide") else 8, 1
        for _ in range(bits):
            node = 2 * node + self.flag("tree", bits, node)
        return node - (1 << bits)

    def id(self, hint, first, second):
        if hint not in (None, first, second) and self.flag("hinted"):
            label = hint
        else:
            offered = [each for each in self.recent if each not in (hint, first, second)]
            label = next((each for rank, each in enumerate(offered) if self.flag("recent", rank)), None)
            label = self.spelled_id() if label is None else label
        for latest in (first, label):
            self.recent = [latest, *(each for each in self.recent if each != latest)][:8]
        return label


class PlainDecoder:
    def __init__(self, payload, width, height):
        self.read = Symbols(payload)
        prior = load_prior(self.read.number("prior"))
        sizes = {"more": 6, "matched": 4} | dict.fromkeys(
            ["rank", "match x", "match y", "fresh x", "fresh y"], 33
        )
        contexts = [(name, index) for name, size in sizes.items() for index in range(size)]
        self.read.counts.update(zip(contexts, prior.start_counts.reshape(-1, 2).tolist(), strict=True))
        self.begin_model(prior.weights)
        self.width, self.height = width, height
        self.frame, self.previous, self.starts = Frame(width, height), Frame(width, height), []

    def begin_model(self, weights):
        self.model = PlainModel(weights)

    def next_frame(self):
        if not self.read.flag("repeated"):
            self.changed_frame()
        return self.frame.ids[32:-32, 32:-32]

    def changed_frame(self):
        self.frame, self.previous, self.older = Frame(self.width, self.height), self.frame, self.previous
        self.matches, self.starts, self.walked = self.starts, [], set()
        self.raster() if self.read.flag("dense") else self.outlines()

    def pixels(self):
        return (complex(x, y) for y in range(self.height) for x in range(self.width))

    def raster(self):
        frame, previous = self.frame, self.previous
        for at in self.pixels():
            left, above = frame[at - 1], frame[at - 1j]
            others = [
                previous[at],
                previous[at - 1],
                *(frame[at + k] for k in (-2, -1 - 1j, -1j, 1 - 1j, 2 - 1j, -2j)),
            ]
            pattern = tuple(other == left for other in others)
            if self.read.flag("left", pattern):
                frame[at] = left
            elif above != left and self.read.flag("above", pattern):
                frame[at] = above
            else:
                frame[at] = self.read.id(previous[at], left, above)

    def next_start(self, last_matched):
        """The start, the way to its match and whether it has one; or None."""
        read, last = self.read, self.starts[-1] if self.starts else 0j
        open_rows = [
            k for k, start in enumerate(self.matches) if start is not None and start.imag >= last.imag - 16
        ]
        candidates = [row for row in open_rows if row < open_rows[0] + 64][:16]
        if not read.flag("more", min(len(candidates), 2) + 3 * (not self.starts)):
            return None
        if candidates and read.flag("matched", 2 * (len(candidates) > 1) + last_matched):
            row = candidates[read.number("rank") if len(candidates) > 1 else 0]
            back = complex(read.signed("match x"), read.signed("match y"))
            match, self.matches[row] = self.matches[row], None
            return match - back, back, True
        return last + complex(read.signed("fresh x"), read.number("fresh y")), 0j, False

    def fill(self, pixels, end):
        for at in pixels:
            if at == end:
                return
            if not self.frame.known(at):
                self.frame[at] = self.frame[at - 1]

    def outlines(self):
        pixels, matched = self.pixels(), True
        while found := self.next_start(matched):
            start, back, matched = found
            self.starts.append(start)
            self.fill(pixels, start)
            if not self.frame.known(start):
                around = self.frame[start - 1]
                self.frame[start] = self.read.id(
                    self.previous.id_near(start + back, around, around), around, around
                )
            self.walk(start, back)
        self.fill(pixels, None)

    def is_open(self, vertex, ahead, inward):
        inner = vertex + (inward - ahead - 1 - 1j) / 2
        return self.frame[inner] != self.frame[inner - inward] and vertex - ahead / 2 not in self.walked

    def walk(self, start, back):
        stack, last = [(start + EAST, EAST, SOUTH, 1)], None
        while stack:
            vertex, ahead, inward, turn = stack.pop()
            if not self.is_open(vertex, ahead, inward):
                continue
            self.walked.add(vertex - ahead / 2)
            if vertex - ahead != last:
                self.begin_walk(vertex, back if last is None else None)
            last, inner = vertex, vertex + (inward - ahead - 1 - 1j) / 2
            self.take_step(vertex, ahead, inner, inner - inward, turn)
            exits = [
                (vertex + inward, inward, -ahead, 1),
                (vertex + ahead, ahead, inward, 0),
                (vertex - inward, -inward, -ahead, 2),
            ]
            order = 1 if self.frame[inner] > self.frame[inner - inward] else -1
            stack += [step for step in exits[::order] if self.is_open(*step[:3])]

    def relation(self, at, behind, across):
        if not self.frame.known(at):
            return 0
        return {self.frame[behind]: 1, self.frame[across]: 2}.get(self.frame[at], 3)

    def begin_walk(self, vertex, back):
        if back is not None:
            self.model.trackers[0].best = back
        self.turns = 0
        self.model.begin_walk(vertex)

    def take_step(self, vertex, ahead, inner, outer, turn):
        frame, model = self.frame, self.model
        self.turns = (self.turns << 2 | turn) % 2**64
        model.describe((frame, self.previous, self.older), vertex, ahead, inner - outer, self.turns)
        if frame.known(inner + ahead) and frame.known(outer + ahead):
            return
        self.singly(
            vertex,
            ahead,
            inner,
            outer,
            model.trackers[0].best,
            lambda head: model.answer(head, self.read.bit),
        )
        model.tally(2 if frame[outer + ahead] != frame[outer] else int(frame[inner + ahead] != frame[inner]))

    def singly(self, vertex, ahead, inner, outer, back, has_changed):
        frame = self.frame
        for side, (behind, across) in enumerate([(outer, inner), (inner, outer)]):
            if frame.known(behind + ahead):
                continue
            relation, ids = self.relation(across + ahead, across, behind), (frame[behind], frame[across])
            closeness = frame.third_closeness(vertex, ids), self.previous.third_closeness(vertex + back, ids)
            if not has_changed(4 * side + relation):
                frame[behind + ahead] = frame[behind]
            elif not self.read.flag("junction", closeness, max(relation, 1)):
                frame[behind + ahead] = frame[across]
            else:
                frame[behind + ahead] = self.read.id(self.previous.id_near(behind + ahead + back, *ids), *ids)


class PlainTableDecoder(PlainDecoder):
    def begin_model(self, weights):
        self.rows = weights.tolist()

    def begin_walk(self, vertex, back):
        self.row = None

    def ask(self, question):
        zero = self.row[question]
        bit = self.read.bit(zero)
        self.row[question] += -(zero >> 6) if bit else (65536 - zero) >> 6
        return bit

    def take_step(self, vertex, ahead, inner, outer, turn):
        frame, question = self.frame, 0
        self.row = self.rows[0 if self.row is None else self.row[4 + turn]]
        known = [at for at in (inner, outer) if frame.known(at + ahead)]
        offers = {0: (inner, outer), 1: (inner, inner), 2: (outer, outer)}
        if known:
            offers = (
                {3: (inner, outer)} if len(known) == 1 and frame[known[0] + ahead] == frame[known[0]] else {}
            )
        for question, (first, second) in offers.items():
            if not self.ask(question):
                frame[inner + ahead], frame[outer + ahead] = frame[first], frame[second]
                return
        self.singly(vertex, ahead, inner, outer, 0j, lambda head: self.read.flag("changed", question, head))


DECODERS = {
    NETWORK: PlainDecoder,
    LOSSY_NETWORK: PlainDecoder,
    TABLE: PlainTableDecoder,
    LOSSY_TABLE: PlainTableDecoder,
}


def assert_plain_decoder_reads(clip, prior):
    decoder = DECODERS[prior](encoded(clip, prior=prior), clip.shape[2], clip.shape[1])
    for labels in clip:
        np.testing.assert_array_equal(decoder.next_frame(), labels)


@pytest.mark.parametrize("prior", [NETWORK, TABLE])
@pytest.mark.parametrize("seed", range(6))
def test_label_maps(seed, prior):
    ids = np.array([1, 0, 2, 252, 255, 40000], np.uint16)
    assert_plain_decoder_reads(scene(np.random.default_rng(seed), (3, 31, 44), ids), prior)


@pytest.mark.parametrize("prior", DECODERS)
def test_a_moving_shape_with_a_repeated_frame(prior):
    places = [(9, 9), (20, 14), (20, 14), (28, 11), (120, -9)]
    assert_plain_decoder_reads(np.stack([blob(x, y) for x, y in places]), prior)


def plain_layers(decoder, frames):
    read, size = decoder.read, (decoder.width, decoder.height)
    histories, repeated, label = {}, {}, 0

    def changed_frame(key):
        *earlier, decoder.starts = histories[key]
        decoder.frame, decoder.previous = (each if each.ids.any() else Frame(*size) for each in earlier)
        decoder.changed_frame()
        histories[key] = decoder.frame, decoder.previous, decoder.starts

    for _ in range(frames):
        for key, (latest, *_) in histories.items():
            repeated[key] = read.flag("layer repeated", repeated[key], latest.ids.any())
            if not repeated[key]:
                changed_frame(key)
        while read.flag("new layer"):
            digits = [read.number("id digit")]
            while len(digits) < 5 and read.flag("longer id"):
                digits.append(read.number("id digit"))
            label += sum(digit << 15 * k for k, digit in enumerate(digits)) * (
                -1 if read.flag("lower id") else 1
            )
            histories[label], repeated[label] = (Frame(*size), Frame(*size), []), 0
            changed_frame(label)
        yield {key: latest.ids[32:-32, 32:-32] for key, (latest, *_) in histories.items() if latest.ids.any()}


@pytest.mark.parametrize("prior", [NETWORK, TABLE])
def test_layers(prior):
    places = [{2**62: 0}, {2**62: 3, 7: 9}, {7: 9}, {2**62: 5, 7: 9, 8: -20}, {2**62: 6, 7: 12}]
    frames = [{key: blob(x, -9, (30, 44)) for key, x in frame.items()} for frame in places]
    encoder = LayerEncoder(44, 30, prior)
    for frame in frames:
        encoder.add({key: tight_shape(mask) for key, mask in frame.items()})
    np.testing.assert_equal(
        list(plain_layers(DECODERS[prior](encoder.finish(), 44, 30), len(frames))), frames
    )
