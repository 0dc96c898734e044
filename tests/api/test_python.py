"""The public functions, as a pipeline calls them."""

import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from operator import itemgetter

import numpy as np
import pytest

import vopcodec
from tests.clips import assert_same_clip, assert_same_pair, moving_masks, moving_video
from tests.data import ROOT
from vopcodec.classic import track
from vopcodec.compiler.decorators import _Entry

PROFILES = ["classic", "modern"]


@pytest.fixture(scope="module")
def clip():
    return moving_video(11, fps=25), moving_masks(11, ids=(1, 2, 5))


@pytest.fixture(scope="module", params=PROFILES)
def path(request, clip, tmp_path_factory):
    path = tmp_path_factory.mktemp("streams") / "clip.vop"
    path.write_bytes(vopcodec.encode(*clip, gop=4, profile=request.param))
    return path


def test_importing_loads_nothing_heavy():
    heavy = {"numba", "av", "cv2", "matplotlib", "scipy"}
    check = f"import sys, vopcodec.cli.main; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(vopcodec, name).__doc__ for name in vopcodec.__all__)
    assert callable(vopcodec.segment)


def test_open_is_a_sequence(path):
    video, masks = vopcodec.decode(path)
    whole = list(zip(video, masks, strict=True))
    with vopcodec.open(path) as opened:
        assert (len(opened), opened.width, opened.height) == (11, 64, 48)
        assert (opened.fps, opened.object_ids, opened.names) == (Fraction(25), [1, 2, 5], None)
        for index in (7, 7, 8, 2, 10, 0, -1, 5, np.int64(6)):
            assert_same_pair(opened[index], whole[index])
        for part in (slice(2, 9, 3), slice(None, None, -2), slice(5, 5)):
            assert_same_clip(opened[part], whole[part])
        for index in (11, -12):
            with pytest.raises(IndexError):
                opened[index]
    with pytest.raises(vopcodec.VopError, match="closed"):
        opened[0]


def test_arrays_that_come_back_are_the_callers_own(path):
    opened = vopcodec.open(path)
    for index in (0, 0, 1):
        frame, mask = opened[index]
        assert_same_pair((frame, mask), vopcodec.open(path)[index])
        frame.y[...] = frame.u[...] = mask[...] = 7


def test_masks_only_reconstructs_no_texture(path, clip, monkeypatch):
    monkeypatch.delattr(track.Track, "reconstruct")
    monkeypatch.delattr("vopcodec.modern.texture.decode_texture")
    frame, mask = vopcodec.open(path, masks_only=True)[6]
    assert frame is None
    np.testing.assert_array_equal(mask, clip[1][6])


def test_one_object_and_some_frames(path, clip):
    whole, (video, masks) = vopcodec.decode(path)[0], vopcodec.decode(path, object=2, frames=(3, 9))
    np.testing.assert_array_equal(masks, 2 * (clip[1][3:9] == 2))
    np.testing.assert_array_equal(video.y, np.where(masks, whole.y[3:9], 16))
    with pytest.raises(vopcodec.VopError, match="its ids are: 1, 2, 5"):
        vopcodec.decode(path, object=3)


def test_a_reader_works_in_threads_and_when_pickled(path):
    opened, order = vopcodec.open(path), np.random.default_rng(0).integers(0, 11, 60).tolist()
    whole = list(opened)
    with ThreadPoolExecutor(4) as pool:
        assert_same_clip(pool.map(opened.__getitem__, order), [whole[k] for k in order])
    assert_same_clip(pickle.loads(pickle.dumps(opened)), whole)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_reader_works_in_other_processes(path, start):
    opened = vopcodec.open(path)
    expected = opened[9]
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert_same_pair(pool.submit(itemgetter(9), opened).result(), expected)


def test_decoding_too_much_at_once_names_open(path):
    with pytest.raises(vopcodec.VopError, match=r"vopcodec\.open"):
        vopcodec.decode(path, max_bytes=10_000)


@pytest.mark.parametrize("chosen", [{}, {"profile": "modern"}, {"bitrate": 100}, {"background": 20}], ids=str)
def test_any_number_of_jobs_gives_the_same_bytes(clip, chosen):
    assert len({vopcodec.encode(*clip, gop=3, jobs=jobs, **chosen) for jobs in (1, 2, 5)}) == 1


@pytest.mark.parametrize("profile", PROFILES)
def test_the_writer_equals_encode_even_if_buffers_are_reused(clip, profile, tmp_path):
    frame, mask = moving_video(1)[0], np.zeros((48, 64), np.uint8)
    with vopcodec.Writer(tmp_path / "a.vop", fps=25, gop=8, profile=profile) as writer:
        for source, mask[...] in zip(*clip, strict=True):
            frame.y[...], frame.u[...], frame.v[...] = source.planes
            writer.write(frame, mask)
    assert (tmp_path / "a.vop").read_bytes() == vopcodec.encode(*clip, gop=8, profile=profile)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    ("given", "back"), [(bool, bool), (np.uint8, np.uint8), (np.uint16, np.uint16), (np.int64, np.uint8)]
)
def test_masks_keep_their_values(clip, profile, given, back):
    masks = clip[1].astype(given)
    decoded = vopcodec.decode(vopcodec.encode(clip[0], masks, profile=profile))[1]
    assert decoded.dtype == back
    np.testing.assert_array_equal(decoded, masks)


@pytest.mark.parametrize("profile", PROFILES)
def test_ignored_labels_come_back_without_texture(clip, profile):
    data = vopcodec.encode(*clip, ignore_label=5, profile=profile)
    video, masks = vopcodec.decode(data)
    np.testing.assert_array_equal(masks, clip[1])
    assert (video.y[masks == 5] == 16).all()
    assert vopcodec.open(data).object_ids == [1, 2]
    with_background = vopcodec.decode(
        vopcodec.encode(*clip, ignore_label=5, background=4, qp=4, profile=profile)
    )[0]
    assert vopcodec.object_psnr(clip[0], with_background) > 34


def test_masks_alone_may_use_every_id():
    masks = np.arange(65536, dtype=np.uint16).reshape(1, 256, 256)
    data = vopcodec.encode(None, masks)
    np.testing.assert_array_equal(vopcodec.decode(data)[1], masks)
    assert len(vopcodec.open(data).object_ids) == 65535
    with pytest.raises(vopcodec.VopError, match="more than 1024 objects"):
        vopcodec.encode(None, masks, profile="classic")


def test_rgb_and_awkward_arrays(clip):
    video, masks = clip
    rgb = np.random.default_rng(0).integers(30, 220, (2, 3, 4, 3), np.uint8).repeat(16, 1).repeat(16, 2)
    assert np.abs(vopcodec.decode(vopcodec.encode(rgb, qp=1))[0].rgb() - rgb.astype(int)).max() <= 3
    planes = [np.asfortranarray(plane) for plane in (video.y, video.u, video.v, masks)]
    for plane in planes:
        plane.flags.writeable = False
    assert vopcodec.encode(vopcodec.Video(*planes[:3], fps=25), planes[3]) == vopcodec.encode(video, masks)


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"qp": 40}, "--qp is 40; it must be a whole number from 1 to 31"),
        ({"qp": 7.5}, "whole number"),
        ({"qp": 4, "bitrate": 100}, "give one of them"),
        ({"bitrate": float("nan")}, "positive number"),
        ({"boundary": "lpe"}, "pad, bbm, fit, sadct, best"),
        ({"quality": 3}, "no setting 'quality'"),
        ({"profile": "modern", "boundary": "bbm"}, "use --profile classic"),
        ({"preset": "fast"}, "use --profile modern"),
        ({"alpha_qp": 4}, "--grey-alpha"),
        ({"object": 9}, "no mask has the id 9"),
        ({"fps": 0}, "positive number"),
    ],
)
def test_bad_settings_name_the_cure(clip, chosen, message):
    with pytest.raises(vopcodec.VopError, match=message):
        vopcodec.encode(*clip, **chosen)


def test_bad_arrays_name_the_cure(clip):
    video, masks = clip
    for arguments, message in [
        ((video, masks[:-1]), "11 frames but 10 masks"),
        ((video, masks[:, :-2]), "64x46, but the frames are 64x48"),
        ((video, masks / 5), "booleans or integers"),
        ((video, masks.astype(int) - 1), "ids must be 0 to"),
        ((video.y, None), "must be a Video"),
        ((video[:0], None), "no frames"),
        ((None, None), "nothing to encode"),
    ]:
        with pytest.raises(vopcodec.VopError, match=message):
            vopcodec.encode(*arguments)


def test_each_kernel_is_compiled_for_one_signature(clip):
    for boundary in ("bbm", "fit", "best"):
        vopcodec.info(vopcodec.encode(*clip, boundary=boundary, shape_error=50, background=9))
    vopcodec.decode(vopcodec.encode(clip[0], container="m4v", quantizer="mpeg"))
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("vopcodec.")]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, _Entry)}
    counts = {kernel.__name__: len(kernel.dispatcher.signatures) for kernel in kernels if kernel.dispatcher}
    assert len(counts) > 10
    assert {name: count for name, count in counts.items() if count > 1} == {}


def test_the_data_set_example(path, clip):
    said = subprocess.check_output([sys.executable, ROOT / "examples/dataset.py", path, path], text=True)
    assert said == f"22 frames, of which objects cover {np.mean(clip[1] > 0):.1%}\n"
