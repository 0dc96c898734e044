"""Memory follows the objects' pixels, and a stream that asks for too much is refused before it gets any."""

import tracemalloc

import numpy as np
import pytest

import vopcodec
from tests.clips import assert_same_clip, encode_with_reconstruction, moving_video
from vopcodec.base.varints import varints
from vopcodec.stream.vop import chunks

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
both_profiles = pytest.mark.parametrize("profile", ["classic", "modern"])
WIDTH, HEIGHT, FRAMES = 640, 360, 3


def specks(count):
    """Each object is two specks at opposite corners, which move."""
    labels = np.zeros((FRAMES, HEIGHT, WIDTH), np.uint8)
    for frame, mask in enumerate(labels):
        for k in range(count):
            place = np.s_[frame : frame + 4, 6 * k : 6 * k + 4]
            mask[place] = mask[::-1, ::-1][place] = k + 1
    return labels


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@both_profiles
def test_scattered_objects_decode_as_they_were_coded(profile):
    video = moving_video(FRAMES, WIDTH, HEIGHT)
    data, reconstruction = encode_with_reconstruction(video, specks(6), profile=profile, qp=2)
    assert_same_clip(vopcodec.open(data), reconstruction)
    assert vopcodec.object_psnr(video, vopcodec.decode(data)[0], specks(6)) > 36


@both_profiles
@pytest.mark.parametrize("layered", [False, True])
def test_a_scattered_object_takes_far_less_than_its_box(profile, layered):
    video = vopcodec.Video(np.full((FRAMES, HEIGHT, WIDTH), 99, np.uint8))

    def peaks(count):
        masks = specks(count)
        masks = np.stack([masks == k + 1 for k in range(count)], 1) if layered else masks
        data = vopcodec.encode(video, masks, profile=profile)
        vopcodec.decode(data), vopcodec.info(data)  # so that no kernel is loaded meanwhile
        works = (lambda: vopcodec.encode(video, masks, profile=profile), lambda: vopcodec.decode(data))
        return np.array([*map(peak_bytes, works), peak_bytes(lambda: vopcodec.info(data))])

    assert ((peaks(18) - peaks(6)) / 12 < 2 * WIDTH * HEIGHT).all()


def crafted(layout, side, frames):
    """One group of grey whole frames, with an empty part."""
    header = chunks.pack_chunk(chunks.HEADER, varints(layout, side, side, 0))
    return chunks.SIGNATURE + header + chunks.pack_chunk(chunks.LAST_GROUP, varints(0, frames, 0, 1, 0))


@pytest.mark.parametrize("read", [vopcodec.info, lambda data: vopcodec.open(data)[0]], ids=["info", "open"])
def test_a_few_bytes_cannot_ask_for_gigabytes(read):
    with pytest.raises(vopcodec.VopError, match=r"working memory.*raise max_bytes"):
        read(crafted(64 | 1, 8192, 65535))
    with pytest.raises(vopcodec.VopError, match="fewer bits than frames"):
        read(crafted(1, 4096, 65535))


def test_the_budget_can_be_raised():
    data = vopcodec.encode(vopcodec.Video(np.zeros((1, 2048, 2048), np.uint8)))
    with pytest.raises(vopcodec.VopError, match=r"limit of 64\.0 MiB"):
        vopcodec.open(data, max_bytes=64 << 20)[0]
    assert vopcodec.open(data, max_bytes=256 << 20)[0][0].y.shape == (2048, 2048)
