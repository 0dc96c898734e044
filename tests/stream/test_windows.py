import numpy as np
import pytest

import vopcodec
from vopcodec.base.vop import Box
from vopcodec.stream.objects import shape_of
from vopcodec.stream.windows import clip_to_frame, paste


@pytest.mark.parametrize("width", [1, 15, 16, 17, 50])
@pytest.mark.parametrize("corner", [(0, 0), (-6, -4), (30, 14), (-80, 2), (70, 40)])
def test_paste_equals_its_twin(corner, width):
    rng = np.random.default_rng(width)
    plane, values = rng.integers(0, 256, (2, 20, 60), np.uint8)
    values, mask = values[3:12, 5 : 5 + width], rng.integers(0, 2, (9, width), np.uint8)
    expected = plane.copy()
    in_frame, in_box = clip_to_frame(Box(*corner, width, 9), plane.shape)
    np.copyto(expected[in_frame], values[in_box], where=mask[in_box] != 0)
    paste(plane, *corner, values, mask)
    assert np.array_equal(plane, expected)


def test_a_view_with_gaps_in_its_rows_is_refused():
    plane = np.zeros((4, 40), np.uint8)
    with pytest.raises(IndexError):
        paste(plane, 0, 0, plane[:, ::2], plane[:, :20])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("width", [1, 31, 32, 33, 70])
def test_a_shape_is_where_the_label_is(width, dtype):
    labels = np.random.default_rng(width).choice(np.array([0, 7, 200], dtype), (9, 80))
    mask = shape_of(labels, 200, Box(3, 2, width, 6)).mask
    assert np.array_equal(mask, 255 * (labels[2:8, 3 : 3 + width] == 200))


def test_true_may_be_stored_as_any_byte():
    stored = np.random.default_rng(0).choice(np.array([0, 1, 255], np.uint8), (2, 20, 40))
    assert vopcodec.encode(None, stored.view(bool)) == vopcodec.encode(None, stored != 0)
