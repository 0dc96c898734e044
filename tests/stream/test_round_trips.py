"""On any shapes, sizes and settings, the decoder gives the encoder's pictures and the ledger adds up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vopcodec
from tests.clips import assert_same_clip, encode_with_reconstruction, moving_masks, moving_video, soft_alpha
from vopcodec.base.colour import chroma_mask
from vopcodec.base.description import Description
from vopcodec.base.in_memory import as_clip
from vopcodec.base.settings import Settings
from vopcodec.stream.in_memory import encode_pictures

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


@st.composite
def clips(draw, ids):
    size = {
        "frames": draw(st.integers(1, 6)),
        "width": draw(st.integers(1, 75)),
        "height": draw(st.integers(1, 55)),
    }
    seed = draw(st.integers(0, 999))
    video = moving_video(**size, seed=seed, grey=draw(st.booleans()))
    if draw(st.integers(0, 4)) == 0:  # the hardest contrast there is
        video.y[...] = 255 * np.random.default_rng(seed).integers(0, 2, video.y.shape)
    masks = moving_masks(
        **size, seed=seed, ids=draw(st.sampled_from(ids)), blur=draw(st.sampled_from([0.3, 2, 7]))
    )
    masks[draw(st.lists(st.integers(0, size["frames"] - 1), max_size=2))] = 0
    return video, masks


def common_settings(**more):
    return st.fixed_dictionaries(
        {
            "qp": st.integers(1, 31),
            "gop": st.sampled_from([1, 2, 4, 64]),
            "search_range": st.sampled_from([0, 3, 16, 70]),
        }
        | more
    )


def check(video, masks, size=None, **chosen):
    data, reconstruction = encode_with_reconstruction(video, masks, **chosen)
    if chosen.get("container") == "m4v" and masks is not None and not chosen.get("grey_alpha"):
        assert set(np.unique(masks)) <= {0, 255}
    with vopcodec.open(data, size=size) as clip:
        decoded = list(clip)
    assert_same_clip(decoded, reconstruction)
    if masks is not None and not chosen.get("shape_error") and not chosen.get("grey_alpha"):
        np.testing.assert_array_equal([mask for _, mask in decoded], masks)
        assert decoded[0][1].dtype == masks.dtype
    bits = vopcodec.info(data, size=size)["bits"]
    assert sum(bits.values()) == 8 * len(data)
    assert min(bits.values()) >= 0
    return decoded


CLASSIC = common_settings(
    boundary=st.sampled_from(["pad", "bbm", "fit", "sadct", "best"]),
    quantizer=st.sampled_from(["h263", "mpeg"]),
    dc_ac_prediction=st.booleans(),
    shape_error=st.sampled_from([0, 0, 40, 96, 255]),
    background=st.sampled_from([None, None, 12]),
)
STANDARD = common_settings(
    boundary=st.sampled_from(["pad", "fit", "sadct"]),
    quantizer=st.sampled_from(["h263", "mpeg"]),
    shape_error=st.sampled_from([0, 96]),
)


@settings(max_examples=250)
@given(clips([(255,), (1, 2, 3), (7, 40000)]), CLASSIC)
def test_classic_objects(clip, chosen):
    check(*clip, **chosen)


@settings(max_examples=80)
@given(clips([(255,)]), CLASSIC, st.integers(1, 31))
def test_classic_grey_alpha(clip, chosen, alpha_qp):
    check(clip[0], soft_alpha(clip[1]), grey_alpha=True, alpha_qp=alpha_qp, **chosen)


@settings(max_examples=50)
@given(clips([(255,)]), CLASSIC)
def test_classic_whole_frames(clip, chosen):
    check(clip[0], None, **chosen | {"shape_error": 0, "background": None})


@settings(max_examples=120)
@given(clips([(255,)]), STANDARD, st.sampled_from(["binary", "grey", "masks alone", "whole frames"]))
def test_standard_streams(clip, chosen, kind):
    video, masks = clip
    size = (video.width, video.height)
    video = moving_video(len(video), *size) if video.u is None else video
    if kind == "whole frames":
        masks, chosen = None, chosen | {"shape_error": 0}
    masks = soft_alpha(masks) if kind == "grey" else masks
    check(
        None if kind == "masks alone" else video,
        masks,
        size,
        container="m4v",
        grey_alpha=kind == "grey",
        **chosen,
    )


@settings(max_examples=60)
@given(
    clips([(255,), (1, 2, 3), (7, 40000)]),
    common_settings(),
    st.sampled_from(["objects", "background", "grey", "whole"]),
)
def test_modern(clip, chosen, kind):
    video, masks = clip
    masks = {"grey": soft_alpha(masks), "whole": None}.get(kind, masks)
    check(
        video,
        masks,
        profile="modern",
        grey_alpha=kind == "grey",
        background=9 if kind == "background" else None,
        **chosen,
    )


@pytest.mark.parametrize("profile", ["classic", "modern"])
@pytest.mark.parametrize("grey_alpha", [False, True])
def test_masks_alone(profile, grey_alpha):
    masks = soft_alpha(moving_masks()) if grey_alpha else moving_masks(ids=(3, 9))
    decoded = check(None, masks, profile=profile, grey_alpha=grey_alpha, gop=3, qp=2)
    assert decoded[0][0] is None
    assert np.abs(np.stack([mask for _, mask in decoded]).astype(int) - masks).mean() < 2


@pytest.mark.parametrize(
    "chosen",
    [*({"boundary": tool} for tool in ("pad", "bbm", "fit", "sadct", "best")), {"profile": "modern"}],
    ids=str,
)
def test_the_object_looks_like_its_source_and_the_rest_is_black(chosen):
    video, masks = moving_video(8, 96, 80), moving_masks(8, 96, 80)
    results = [vopcodec.decode(vopcodec.encode(video, masks, qp=qp, **chosen))[0] for qp in (2, 16)]
    fine, coarse = (vopcodec.object_psnr(video, result, masks) for result in results)
    assert fine > 40 > coarse > 27
    assert (results[0].y[masks == 0] == 16).all()
    assert (results[0].u[0][~chroma_mask(masks[0])] == 128).all()


@pytest.mark.parametrize("shape_error", [16, 96, 200])
def test_lossy_shape_keeps_its_limit_and_saves_bytes(shape_error):
    masks = moving_masks(6, 96, 80)
    data = vopcodec.encode(None, masks, shape_error=shape_error)
    wrong = np.pad(vopcodec.decode(data)[1] != masks, ((0, 0), (0, 16), (0, 16)))
    assert wrong.any()
    assert len(data) < len(vopcodec.encode(None, masks, profile="classic"))
    for row in vopcodec.info(data)["vops"]:
        left, top, width, height = row["box"]
        parts = wrong[row["frame"], top : top + height, left : left + width].reshape(
            height // 4, 4, width // 4, 4
        )
        assert parts.sum(axis=(1, 3)).max() <= 16 * shape_error / 255


@pytest.mark.parametrize("dtype", [bool, np.uint16])
def test_masks_that_wait_as_run_lengths_come_back(monkeypatch, dtype):
    video, masks = moving_video(12), moving_masks(12, ids=(3, 700)).astype(dtype)
    expected = vopcodec.encode(video, masks, profile="modern", background=9)
    for module in ("layouts", "group_encoder"):
        monkeypatch.setattr(f"vopcodec.stream.{module}.UNSHELVED_PIXELS", 0)
    seen = []
    clip, pictures = as_clip(video, masks, Description())
    chosen = Settings(profile="modern", background=9)
    assert encode_pictures(clip, pictures, chosen, lambda picture, _: seen.append(picture.mask)) == expected
    np.testing.assert_array_equal(np.stack(seen), masks, strict=True)
    check(video, masks, profile="modern", background=9)
