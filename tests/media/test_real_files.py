"""The project's samples, and files as other people keep them."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from tests.data import ROOT, external
from tests.media.files import largest_error, masks_of, read, save_y4m
from vopcodec.base.errors import VopError
from vopcodec.media import open_source, open_video_output
from vopcodec.media.synthetic import sample_clip

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.base.errors.VopWarning")


@pytest.mark.parametrize(
    ("seed", "clip_name", "mask_name", "ids"),
    [
        (0, "cup_cif.y4m", "cup_cif", [255]),
        (1, "cat_qcif.yuv", "cat_qcif.seg", [255]),
        (2, "pair_sif.y4m", "pair_sif", [1, 2]),
    ],
)
def test_the_samples_are_what_the_maker_gives(seed, clip_name, mask_name, ids):
    clip, pictures = read(ROOT / "sequences" / clip_name, ROOT / "shapes" / mask_name, frames=2)
    video, masks = sample_clip(clip.width, clip.height, 2, seed)
    assert np.unique(masks_of(pictures)).tolist() == [0, *ids]
    # Not exactly: OpenCV rounds differently from one machine to another.
    assert (masks_of(pictures) != masks).mean() < 0.001 < (masks[0] != masks[1]).mean()
    assert largest_error(pictures[1].frame.y, video.y[1]) < 24


def test_plain_reading_loads_no_heavy_library():
    script = (
        "import sys; from vopcodec.media import open_source; import vopcodec.segmentation;"
        "list(open_source('sequences/cup_cif.y4m', 'shapes/cup_cif'));"
        "print(*{'av', 'cv2', 'scipy', 'skimage', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).strip() == b""


def test_memory_does_not_grow_with_the_clip(tmp_path):
    def peak(frames):
        path = save_y4m(
            tmp_path / "a.y4m", "W352 H288 F1:1 Cmono", np.full((frames, 288, 352), 255, np.uint8)
        )
        tracemalloc.start()
        with (
            open_source(path, path) as source,
            open_video_output(tmp_path / "b.y4m", source.format, frames) as out,
        ):
            for picture in source:
                out.write(picture)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(100) - peak(10) < 352 * 288 * 2


@pytest.mark.parametrize(
    ("name", "size", "frames"),
    [
        ("CiscoVT2people_160x96_6fps.yuv", (160, 96), 5),
        ("foreman_part_qcif.yuv", (176, 144), 3),
        ("foreman_part_qcif_422.yuv", (176, 144), 3),
        ("carphone_pristine.mp4", (176, 144), 20),
        ("cosmos1650_yuv444_10bpc_p3pq.y4m", (1024, 428), 1),
        ("small_input.y4m", (64, 64), 5),
        ("webp_logo_animated.y4m", (80, 80), 19),
        ("vp9.webm", (1598, 833), 20),
    ],
)
def test_clips_as_found(name, size, frames):
    clip, pictures = read(external(f"data/as-found/{name}"), frames=20)
    assert ((clip.width, clip.height), len(pictures), bool(clip.mask)) == (size, frames, name == "vp9.webm")


@pytest.mark.parametrize(
    ("folder", "video", "masks", "cure", "values"),
    [
        ("davis-tennis", "JPEGImages", "Annotations", {"ignore_label": 255}, [0, 1, 2, 255]),
        ("cdnet-highway", "input", "groundtruth", {"mask_threshold": 255}, [0, 255]),
        ("jpeg-masks", "images", "masks", {"mask_threshold": 128}, [0, 255]),
        ("mp4-with-mask", "video.mp4", "mask.mp4", {"mask_threshold": 128}, [0, 255]),
    ],
)
def test_masks_as_found_name_their_flag(folder, video, masks, cure, values):
    paths = [external(f"data/as-found/{folder}/{name}") for name in (video, masks)]
    with pytest.raises(VopError, match="--" + next(iter(cure)).replace("_", "-")):
        read(*paths, frames=5)
    assert np.unique(masks_of(read(*paths, frames=5, **cure)[1])).tolist() == values
