"""An MP4 and its masks, there and back. CI runs this with the newest and the lowest libraries too."""

import subprocess
import sys

import numpy as np
import pytest

import vopcodec
from tests.data import ROOT, external
from tests.media.files import save_video

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "vopcodec", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("origin", ["made", "real"])
def test_an_mp4_with_masks_comes_back(tmp_path, origin):
    if origin == "real":
        folder = external("data/as-found/mp4-with-mask")
        clip, shapes, threshold = folder / "video.mp4", folder / "mask.mp4", 128
    else:
        rgb = vopcodec.read_video(ROOT / "sequences/cup_cif.y4m").rgb()
        clip = save_video(tmp_path / "cup.mp4", rgb, "libx264", "yuv420p")
        shapes, threshold = ROOT / "shapes/cup_cif", 1
    stream, reading = tmp_path / "a.vop", ["--frames=6", f"--mask-threshold={threshold}"]
    for line in (
        ["encode", clip, "--mask", shapes, *reading, "--qp=3", "-o", stream],
        ["decode", stream, "-o", tmp_path / "out.mp4", "--mask-out", tmp_path / "masks"],
    ):
        done = command(*line)
        assert done.returncode == 0, done.stderr
    masks = vopcodec.read_masks(shapes, frames=6, mask_threshold=threshold) != 0
    assert masks.any() and np.array_equal(vopcodec.read_masks(tmp_path / "masks") != 0, masks)
    source, result = vopcodec.read_video(clip, frames=6), vopcodec.read_video(tmp_path / "out.mp4")
    assert result.fps == source.fps
    assert vopcodec.object_psnr(source, result, masks).y > 30


def test_help_and_misuse():
    assert "--background" in command("encode", "--help").stdout
    done = command("encode", "--no-such-flag")
    assert done.returncode == 2 and done.stderr.startswith("error:") and done.stderr.count("\n") == 1
