"""The mask model of docs/modern-masks.md in plain NumPy. Points and directions are complex numbers."""

import numpy as np

EAST, SOUTH = 1 + 0j, 1j
WINDOW = np.arange(-16, 16) + 1j * np.arange(-8, 8)[:, None]
DISTANCE = (abs(WINDOW.real) + abs(WINDOW.imag)).astype(int)
PATCH = np.arange(-4, 4) + 1j * np.arange(-4, 4)[:, None]
BLEND = [16, 13, 10, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 1, 1]


def log(number):
    whole = int(number).bit_length() - 1
    return 8 * whole + (8 * int(number) >> whole) - 8


def signed_log(number):
    return int(np.sign(number)) * log(1 + abs(number))


def along(vector, direction):
    return int((vector / direction).real)


def cell(point):
    return np.int64(point.imag) + 32, np.int64(point.real) + 32


class Frame:
    def __init__(self, width, height):
        self.width, self.height = width, height
        self.ids = np.zeros((height + 64, width + 64), int)
        self.shades = np.pad(np.zeros((height, width), int), 32, constant_values=1)

    def __getitem__(self, at):
        return int(self.ids[cell(at)])

    def __setitem__(self, at, label):
        self.ids[cell(at)], self.shades[cell(at)] = label, 1 + label % 251

    def shade(self, at):
        return self.shades[cell(at)]

    def known(self, at):
        return self.shade(at) != 0

    def id_near(self, at, first, second):
        found = [(abs(x) + abs(y), y, x) for y in range(-3, 4) for x in range(-3, 4)]
        ids = (self[at + complex(x, y)] for _, y, x in sorted(found))
        return next((label for label in ids if label not in (first, second)), None)

    def third_closeness(self, vertex, ids):
        third = ~np.isin(self.shade(vertex + PATCH), [0, 1 + ids[0] % 251, 1 + ids[1] % 251])
        return int(third.any()) + int(third[2:6, 2:6].any())


class Tracker:
    def __init__(self, first, each):
        self.prices = np.minimum(first + each * DISTANCE, 200) * (DISTANCE > 0)
        self.best, self.recent, self.usual = 0j, 0, 0

    def excess_at(self, offsets):
        """Of the displacements at these offsets from the best."""
        sheet = np.full((64, 64), 255)
        sheet[24:40, 16:48] = self.costs
        return sheet[cell(self.place + offsets)] - self.lowest

    def follow(self, frame, vertex, fits):
        x = min(max((vertex + self.best).real, -4), frame.width + 4)
        y = min(max((vertex + self.best).imag, -4), frame.height + 4)
        self.best = complex(x, y) - vertex
        misses = sum(4 * ~np.logical_and(*fits(self.best + WINDOW, spread)) for spread in (0, 1))
        self.costs = np.minimum(self.excess_at(WINDOW), self.prices) + misses
        self.lowest = int(self.costs.min())
        self.place = WINDOW.flat[np.argmin(100 * self.costs + DISTANCE)]
        self.best += self.place
        self.recent += (4096 * self.lowest - self.recent) >> 3
        self.usual += (4096 * self.lowest - self.usual) >> 7

    def features(self, ahead, fits):
        excess = self.excess_at(PATCH)
        votes = ((15 - np.minimum(excess >> 1, 15)) ** 4 >> 8) * np.logical_and(*fits(self.best + PATCH, 0))
        inner, outer = fits(self.best + PATCH + ahead, 0)
        turns = inner & outer, ~inner, ~outer
        least = [int(excess[turn].min(initial=255)) for turn in turns]
        self.foretold = 2 * (least[1] < least[0]) + (least[2] < least[0])
        return [
            *(2 * min(cost, 48) for cost in least),
            *(log(8 + votes[turn].sum()) - 24 for turn in turns),
            *(min(mean >> 8, 127) for mean in (self.recent, self.usual)),
        ]


class PlainModel:
    def __init__(self, weights):
        self.layers = [
            (matrix.reshape(-1, 32, 2).swapaxes(1, 2).reshape(-1, 32).astype(int), bias.astype(int), shift)
            for matrix, bias, shift in [
                (weights.first, weights.first_bias, 10),
                (weights.second, weights.second_bias, 13),
            ]
        ]
        self.heads, self.head_bias = weights.heads.reshape(8, 32).astype(int), weights.head_bias.astype(int)
        self.trackers = [Tracker(16, 16), Tracker(2, 5), Tracker(8, 12)]
        self.tables = np.zeros((9, 32768, 4), int)
        self.roughness = [0, 0]
        self.logistic, odds = [], 1 << 32
        for _ in range(1409):
            self.logistic.append(max(1, 65536 * odds // (odds + (1 << 32))))
            odds = odds * 4261543595 >> 32

    def begin_walk(self, vertex):
        self.origin, self.length, self.trail = vertex, 0, [0j] * 16
        best = self.trackers[0].best
        for tracker, times in zip(self.trackers, (1, 1, 2), strict=True):
            tracker.best, tracker.place, tracker.lowest = times * best, 0j, 0
            tracker.costs = self.trackers[1].prices >> 2

    def describe(self, frames, vertex, ahead, inward, turns):
        frame, previous, older = frames
        inner = vertex + (inward - ahead - 1 - 1j) / 2
        outer = inner - inward
        view = inner + (PATCH.imag + 1) * ahead + PATCH.real * inward

        def sides(shades):
            return np.where(
                shades == frame.shade(inner), 1, np.where(shades == frame.shade(outer), -1, 0)
            ).ravel()

        tracked = []
        for tracker, reference in zip(self.trackers, (previous, previous, older), strict=True):

            def fits(shift, spread, reference=reference):
                return (
                    reference.shade(inner + shift + spread * inward) == frame.shade(inner),
                    reference.shade(outer + shift - spread * inward) == frame.shade(outer),
                )

            tracker.follow(frame, vertex, fits)
            tracked += tracker.features(ahead, fits)
        stiff = self.trackers[0]
        weights = {k: BLEND[stiff.excess_at(k)] for k in PATCH[3:6, 3:6].flat if stiff.excess_at(k) < 16}
        blend = sum(weight * sides(previous.shade(view + stiff.best + k)) for k, weight in weights.items())
        self.features = [
            *32 * sides(frame.shade(view)),
            *(blend * (8192 // sum(weights.values())) + 128) >> 8,
            *(32 * along(step, direction) for direction in (inward, ahead) for step in self.trail),
            *self.tallied(frame, vertex, ahead, inward, turns),
            *tracked,
            *self.runs(turns),
            *self.walked(vertex, ahead, inward, turns),
            32 if frame[inner] > frame[outer] else -32,
            32 * int(ahead.imag),
            32 * int(inward.imag),
            32 * (vertex.imag in (0, frame.height) if ahead.real else vertex.real in (0, frame.width)),
        ]
        self.trail = [ahead, *self.trail[:-1]]

    def tallied(self, frame, vertex, ahead, inward, turns):
        x, y = int(vertex.real), int(vertex.imag)
        orientation = 4 * (ahead.imag == 0) + 2 * (ahead in (EAST, SOUTH)) + (inward in (EAST, SOUTH))
        foretold = sum(
            tracker.foretold << shift for tracker, shift in zip(self.trackers, (4, 2, 0), strict=True)
        )
        contexts = [
            turns % 4**4 * 8 + orientation,
            *(turns % 4**order for order in (7, 11, 16, 26)),
            turns % 4**4 * 64 + foretold,
            2 * x if ahead.real else 2 * y + 1,
            (y // 16 * 2048 + x // 16) * 512 + turns % 4**3 * 8 + orientation,
            ((y + 32) * (frame.width + 64) + x + 32) * 8 + orientation,
        ]
        self.slots = []
        for table, context in zip(self.tables, contexts, strict=True):
            hashed = (context + 1) * 0x2545F4914F6CDD1D % 2**64
            slot, check = table[hashed >> 49], hashed >> 41 & 255
            if slot[3] != check:
                slot[:] = 0, 0, 0, check
            self.slots.append(slot)
        return [log(1 + 2 * count) for slot in self.slots for count in slot[:3]]

    def runs(self, turns):
        lengths = [len(run) for run in np.base_repr(turns, 4)[::-1].replace("2", "1").split("1")[:-1]] or [32]
        return ([2 * log(1 + length) for length in lengths] + [0] * 3)[:4]

    def walked(self, vertex, ahead, inward, turns):
        self.length += 1
        rough = 65536 * (turns % 4 == 1)
        self.roughness = [
            mean + ((rough - mean) >> shift) for mean, shift in zip(self.roughness, (5, 9), strict=True)
        ]
        home = [signed_log(along(self.origin - vertex, direction)) for direction in (ahead, inward)]
        return [*home, log(min(self.length, 256)) - 64, *(min(mean >> 8, 127) for mean in self.roughness)]

    def answer(self, head, read_bit):
        units = np.array(self.features)
        for matrix, bias, shift in self.layers:
            units = ((units @ matrix + bias) >> shift).clip(0, 2047)
        logit = int((units @ (self.heads[head] >> 8) + self.head_bias[head]) >> 13)
        smaller = self.logistic[min(abs(logit), 1408)]
        probability = smaller if logit >= 0 else 65536 - smaller
        bit = read_bit(probability)
        error = probability if bit else probability - 65536
        self.heads[head] += (units * error + 16384) >> 15
        self.head_bias[head] += error >> 7
        return bit

    def tally(self, turn):
        for slot in self.slots:
            if slot[turn] == 255:
                slot[:3] >>= 1
            slot[turn] += 1
