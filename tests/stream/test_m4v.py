"""Standard streams: against FFmpeg in both directions, and against the rules for other decoders."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest

import vopcodec
from tests.classic.coded_blocks import coded_blocks, samples_of
from tests.clips import moving_masks, moving_video, soft_alpha
from vopcodec.base.vop import BOUNDARY, INTERIOR, TRANSPARENT
from vopcodec.classic import decoder
from vopcodec.classic.shape import modes
from vopcodec.coding.boundary import FULL


def ffmpeg_encode(video, threads=1, codec="mpeg4", **options):
    context = av.CodecContext.create(codec, "w")
    context.width, context.height, context.pix_fmt = video.width, video.height, "yuv420p"
    context.time_base, context.thread_count, context.thread_type = Fraction(1, 25), threads, "SLICE"
    context.options = {"qmin": "4", "qmax": "4", "g": "6", "bf": "0", **options}
    packets = []
    for index, frame in enumerate(video):
        planar = np.concatenate([plane.ravel() for plane in frame.planes]).reshape(-1, video.width)
        picture = av.VideoFrame.from_ndarray(planar, format="yuv420p")
        picture.pts = index
        packets += context.encode(picture)
    return b"".join(map(bytes, packets + context.encode(None)))


def assert_ffmpeg_agrees(data):
    ours = vopcodec.decode(data)[0]
    with av.open(io.BytesIO(data), format="m4v") as container:
        theirs = list(container.decode(video=0))
    for own, other in zip(ours, theirs, strict=True):
        for plane, padded in zip(own.planes, other.planes, strict=True):
            expected = np.frombuffer(padded, np.uint8).reshape(-1, padded.line_size)[
                : padded.height, : padded.width
            ]
            assert np.mean((plane - expected.astype(float)) ** 2) <= 255**2 / 10**5
    return ours


@pytest.mark.parametrize("size", [(96, 64), (150, 102), (75, 49)])
@pytest.mark.parametrize(
    "chosen",
    [
        {"qp": 1},
        {"qp": 4, "gop": 4},
        {"qp": 12, "quantizer": "mpeg"},
        {"search_range": 80, "boundary": "sadct"},
    ],
    ids=str,
)
def test_ffmpeg_decodes_our_streams(size, chosen):
    assert_ffmpeg_agrees(vopcodec.encode(moving_video(10, *size)[::-1], container="m4v", **chosen))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"flags": "+mv4+aic"},
        {"mpeg_quant": "1"},
        {"ps": "90", "flags": "+mv4+aic"},
        {"qmin": "2", "qmax": "25", "lumi_mask": "0.4", "b": "90k", "ps": "150"},
    ],
    ids=str,
)
def test_we_decode_ffmpegs_streams(threads, options):
    video = moving_video(30, 150, 102)[::3]
    decoded = assert_ffmpeg_agrees(ffmpeg_encode(video, threads, **options))
    assert decoded.fps == 25
    assert vopcodec.object_psnr(video, decoded) > 25


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"bf": "2"}, "B-VOPs"),
        ({"flags": "+qpel"}, "quarter-pel"),
        ({"flags": "+ildct"}, "interlaced"),
        ({"data_partitioning": "1"}, "data partitioning"),
        ({"codec": "h263"}, "H.263"),
    ],
)
def test_other_tools_are_refused_by_name(options, named):
    with pytest.raises(vopcodec.VopError, match=named):
        vopcodec.decode(ffmpeg_encode(moving_video(6, 128, 96), **options))


@pytest.mark.parametrize(
    ("chosen", "cure"),
    [
        ({"boundary": "bbm"}, "--boundary pad"),
        ({"boundary": "best"}, "--boundary pad"),
        ({"intra_coder": "ambtc"}, "--intra-coder dct"),
        ({"profile": "modern"}, "--profile classic"),
        ({"background": 9}, "--background"),
        ({"dc_ac_prediction": False}, "--no-dc-ac-prediction"),
        ({}, "--object"),
    ],
)
def test_what_the_standard_cannot_carry_is_refused(chosen, cure):
    with pytest.raises(vopcodec.VopError, match=cure):
        vopcodec.encode(moving_video(), moving_masks(ids=(1, 2)), container="m4v", **chosen)


def test_one_of_several_objects_and_the_frame_size():
    masks = moving_masks(ids=(1, 2))
    data = vopcodec.encode(moving_video(), masks, container="m4v", object=2)
    np.testing.assert_array_equal(vopcodec.decode(data, size=(64, 48))[1] != 0, masks == 2)
    boxes = np.array([row["box"] for row in vopcodec.info(data)["vops"]])
    assert vopcodec.decode(data)[1].shape[:0:-1] == tuple((boxes[:, :2] + boxes[:, 2:]).max(axis=0))
    with pytest.raises(vopcodec.VopError, match="leave out --size"):
        vopcodec.decode(vopcodec.encode(moving_video(), container="m4v"), size=(32, 32))


@pytest.mark.parametrize("fps", [Fraction(30000, 1001), Fraction(1), Fraction(2, 5), Fraction(25, 2)])
def test_rate_colour_and_aspect_are_kept(fps):
    video = moving_video(7, fps=fps, matrix="bt709", full_range=True, pixel_aspect="128/117")
    decoded = vopcodec.decode(vopcodec.encode(video, container="m4v", gop=3))[0]
    assert (decoded.fps, decoded.matrix, decoded.full_range, decoded.pixel_aspect) == (
        fps,
        "bt709",
        True,
        Fraction(128, 117),
    )


@pytest.mark.parametrize(
    "chosen",
    [{"boundary": "fit", "qp": 1}, {"boundary": "fit", "qp": 31}, {"shape_error": 128}, {"grey_alpha": True}],
    ids=str,
)
def test_shaped_streams_keep_the_rules_of_the_reference_decoder(chosen, monkeypatch):
    video, masks = moving_video(6, 101, 77), moving_masks(6, 101, 77, blur=3)
    video.y[...] = 255 * (video.y > 128)
    masks[2] = 0
    data = vopcodec.encode(
        video, soft_alpha(masks) if "grey_alpha" in chosen else masks, container="m4v", gop=4, **chosen
    )
    assert data.count(b"\0\0\1\x20") == 1
    assert data.count(b"\0\0\1") == 4 + len(video)
    parse, parsed = decoder.VopDecoder.parse, []

    def checked_parse(*arguments):
        vop = parse(*arguments)
        macroblocks, header = vop.grid[1:, 1:-1], vop.header
        assert header.left % 2 == header.top % 2 == 0 <= min(header.left, header.top)
        assert header.left + 16 * header.columns < 101 + 16 and header.top + 16 * header.rows < 77 + 16
        assert (
            (macroblocks["kind"] == TRANSPARENT) == (macroblocks["bab_type"] == modes.ALL_TRANSPARENT)
        ).all()
        assert not ((macroblocks["kind"] == INTERIOR) & (macroblocks["bab_type"] == modes.INTRA_CAE)).any()
        parsed.append((macroblocks["kind"] == BOUNDARY).any())
        for block in coded_blocks(vop):
            assert np.abs(block["values"]).max() <= 2047
            samples = samples_of(block)
            assert block["pixels"] != FULL or -512 <= samples.min() <= samples.max() <= 511
        return vop

    monkeypatch.setattr(decoder.VopDecoder, "parse", checked_parse)
    vopcodec.decode(data)
    assert parsed == [True] * 5
