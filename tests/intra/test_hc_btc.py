import io
from collections import Counter

import numpy as np
import pytest
from scipy import ndimage

from tests.intra.stills import bit_text, decode, encode, psnr, round_trip
from vopcodec.intra.hc_btc.planes import STORED_PLANES
from vopcodec.intra.hc_btc.post_filter import post_filter

EDGE_TABLE = {"10": 0, "01": 1, "00": -1, "1110": 2, "1111": -2, "11010": 3, "11011": -3}


class PlainDecoder:
    """The paper's decoder, written out slowly."""

    def __init__(self, data):
        self.read = io.StringIO(bit_text(data)).read
        self.threshold, self.seen = self.number(8), Counter()

    def number(self, length):
        return int(self.read(length), 2)

    def flat(self, predicted):
        zeros = 0
        while self.read(1) == "0":
            zeros += 1
        return np.clip(int(predicted + 0.5) + 8 * (-1) ** (zeros + 1) * ((zeros + 1) // 2), 0, 255)

    def edge(self, predicted):
        code = ""
        while code not in (*EDGE_TABLE, "11000", "11001"):
            code += self.read(1)
        index = EDGE_TABLE[code] if code in EDGE_TABLE else (-1) ** int(code[-1]) * (4 + self.number(3))
        return np.clip(int(predicted + 0.5 + 1e-9) + 10 * index, 0, 255)

    def block(self, u, left):
        if self.read(1) == "0":
            return self.flat((u[:4].sum() + left.sum()) / 8)
        kind = ["directional", "mixed"][self.number(1)]
        plane = self.number(15) << 1 if kind == "mixed" else STORED_PLANES[self.number(5)]
        is_beta = (plane >> np.arange(16) & 1).reshape(4, 4) == 1
        v = np.full((4, 4), np.nan)
        v[0, 0], v[3, 0] = (left[0] + u[0]) / 2, (left[2] + 2 * left[3]) / 3
        v[0, 1:], v[1:3, 0] = (np.convolve(side, [0.25, 0.5, 0.25], "valid") for side in (u, left))
        alpha = self.edge(np.nanmean(v[~is_beta]))
        if np.isnan(v[is_beta]).all():
            kind = "hidden beta"
            beta = alpha + (2 * self.number(1) - 1) * (self.threshold + 10 * self.number(4))
        else:
            beta = self.edge(np.nanmean(v[is_beta]))
        self.seen[kind] += 1
        return np.where(is_beta, np.clip(beta, 0, 255), alpha)

    def picture(self, shape):
        out = np.zeros(shape, int)
        for y, x in 4 * np.array(list(np.ndindex(shape[0] // 4, shape[1] // 4))):
            above = out[y - 1].take(range(x, x + 5), mode="clip")
            level = self.block(above, out[y : y + 4, x - 1]) if y and x else 8 * self.number(5) + 4
            out[y : y + 4, x : x + 4] = level
        return out


def test_the_stream_is_the_papers(photo):
    stages = encode("hc-btc:threshold=20,filter=false", photo)
    plain = PlainDecoder(stages[0])
    np.testing.assert_array_equal(decode("hc-btc", stages, photo.shape), plain.picture(photo.shape))
    assert plain.seen.keys() == {"directional", "mixed", "hidden beta"}


def test_there_are_32_different_stored_planes_with_alpha_at_the_top_left():
    assert len(set(STORED_PLANES)) == len(STORED_PLANES) == 32
    assert not (STORED_PLANES & 1).any()


@pytest.mark.parametrize(
    ("rows", "contrast", "start"),
    [
        ("0000 0000 1111 1111", 20, "0"),  # levels no further apart than the threshold
        ("0000 0100 0000 0000", 90, "0"),  # a group of one
        ("0000 0000 1111 1111", 21, "10"),
        ("0001 0000 1111 0111", 90, "10"),  # two pixels from a stored plane
        ("0101 1010 0101 1010", 90, "11"),
    ],
)
def test_blocks_are_flat_directional_or_mixed(rows, contrast, start):
    picture = np.full((8, 8), 100, np.uint8)
    picture[4:, 4:] += contrast * np.array([list(row) for row in rows.split()]).astype(np.uint8)
    assert bit_text(encode("hc-btc:threshold=20", picture)[0])[8 + 3 * 5 :].startswith(start)


def test_the_filter_is_a_gaussian_of_the_object_pixels(photo):
    mask = photo > 60
    blurred = [ndimage.gaussian_filter(p.astype(float), 0.8, mode="constant") for p in (photo * mask, mask)]
    np.testing.assert_allclose(
        post_filter(photo, mask, 8)[mask], blurred[0][mask] / blurred[1][mask], atol=0.8
    )


def test_the_filter_is_used_only_where_it_gains(photo):
    def gain(picture):
        with_it, without = (round_trip(f"hc-btc:filter={on}", picture)[1] for on in ("true", "false"))
        return psnr(picture, with_it) - psnr(picture, without)

    assert gain(photo) > 0.2
    assert gain(np.kron(np.arange(64).reshape(8, 8) % 3 * 80 + 4, np.ones((4, 4))).astype(np.uint8)) == 0
