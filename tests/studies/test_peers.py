import numpy as np
import pytest

import vopcodec
from tests.studies.support import small_clip
from vopcodec.studies.backgrounds import cropped, fill_background, window_round
from vopcodec.studies.peers import PEERS
from vopcodec.studies.recorded import rounded_once


def test_the_fill_keeps_the_object_and_fades_from_its_edge():
    plane, inside = np.full((4, 40), 200, np.uint8), np.tile(np.arange(40) < 5, (4, 1))
    plane[~inside] = 7
    assert fill_background(plane, inside, 100, 10)[0].tolist() == [
        *[200] * 5,
        *range(190, 100, -10),
        *[100] * 26,
    ]
    assert set(fill_background(plane, inside, 100, 0)[~inside]) == {100}


def test_the_crop_holds_the_objects_of_all_frames_with_their_chroma():
    video, objects = small_clip(size=(63, 47))[0], np.zeros((3, 47, 63), bool)
    objects[0, 5, 41] = objects[2, 13, 62] = True
    part = cropped(video, window_round(objects))
    assert np.array_equal(part.y, video.y[:, 4:20, 40:])
    assert np.array_equal(part.v, video.v[:, 2:10, 20:])


def test_chroma_is_averaged_before_it_is_rounded():
    rgb = np.zeros((2, 3, 3), np.uint8)
    rgb[..., 2] = [[1, 1, 255], [1, 3, 255]]  # U is 128.44, and once 129.32
    frame = rounded_once(vopcodec.Frame.from_rgb(rgb))
    assert (frame.y.tolist(), frame.u.tolist()) == ([[16, 16, 41]] * 2, [[129, 240]])


@pytest.mark.parametrize("name", [name for name in PEERS if name != "vvc"])
def test_peers_take_colour_and_grey_of_odd_sizes(name):
    video, _ = small_clip(size=(33, 13))
    for clip in (video, vopcodec.Video(video.y)):
        _, decode = PEERS[name].round_trip(clip, 10)
        for first, second in zip(clip.planes, decode().planes, strict=True):
            assert np.abs(first.astype(int) - second).mean() < 3
    assert PEERS[name].round_trip(video, 40)[0] < 400  # no encoder's banner is counted
