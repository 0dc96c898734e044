"""The coders inside real files, through the public functions and the command line."""

import io
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest
import skimage.data
from PIL import Image
from typer.testing import CliRunner

import vopcodec
from tests.data import ROOT, external
from tests.intra.stills import psnr
from vopcodec.cli.main import app

CODERS = ["ambtc", "ebtc3", "ebtc4", "hc-btc", "progressive-dct", "wavelet-pvq"]
CLIPS = ["blackswan", "bmx-trees", "bream", "cows", "dancer", "dogs-jump", "hall-monitor", "highway"]
every_coder = pytest.mark.parametrize("coder", CODERS)


def code_still(video, coder):
    """The file's rate and PSNR."""
    data = vopcodec.encode(video, None, intra_coder=coder)
    return 8 * len(data) / video.y.size, psnr(video.y, vopcodec.decode(data)[0].y)


@pytest.mark.parametrize(
    ("picture", "coder", "most_bpp", "least_psnr"),
    [
        ("lena256", "ambtc", 2.01, 30.2),
        ("lena256", "ebtc3", 2.7, 33.0),
        ("lena256", "ebtc4", 3.7, 37.1),
        ("cronkite256", "hc-btc:threshold=20", 0.29, 33.8),
        ("lena512", "wavelet-pvq:bpp=0.24", 0.24, 33.0),
    ],
)
def test_the_papers_results_are_reached(picture, coder, most_bpp, least_psnr):
    bpp, quality = code_still(vopcodec.read_video(external(f"data/stills/{picture}.png")), coder)
    assert bpp <= most_bpp
    assert quality >= least_psnr


def test_progressive_dct_is_close_to_optimised_jpeg():
    video = vopcodec.read_video(external("data/stills/girl256.png"))
    bpp, quality = code_still(video, "progressive-dct:bpp=0.5")
    assert bpp <= 0.5
    for setting in range(1, 100):
        Image.fromarray(video.y[0]).save(file := io.BytesIO(), "JPEG", quality=setting, optimize=True)
        if 8 * file.tell() >= bpp * video.y.size:
            break
    assert quality >= psnr(video.y[0], np.array(Image.open(file))) - 1.5


@every_coder
@pytest.mark.parametrize("clip", CLIPS)
def test_clips_decode_to_the_encoders_reconstruction(coder, clip, tmp_path):
    folder = external(f"data/clips/{clip}")
    video, masks = vopcodec.read_video(folder / f"{clip}.y4m"), vopcodec.read_masks(folder / "masks")
    files = [folder / f"{clip}.y4m", "--mask", folder / "masks", "-o", tmp_path / "x.vop"]
    settings = ["--qp", 4, "--gop", 5, "--intra-coder", coder, "--recon", tmp_path / "recon.y4m"]
    assert CliRunner().invoke(app, ["encode", *map(str, files + settings)]).exit_code == 0
    decoded, recon = vopcodec.decode(tmp_path / "x.vop")[0], vopcodec.read_video(tmp_path / "recon.y4m")
    for plane in "yuv":
        np.testing.assert_array_equal(getattr(decoded, plane), getattr(recon, plane))
    assert vopcodec.object_psnr(video, decoded, masks) >= 28


@every_coder
@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (3, 50), (45, 67)])
def test_grey_and_colour_of_any_size(coder, rows, columns):
    rgb = skimage.data.immunohistochemistry()[None, :rows, :columns]
    for source, is_grey in ((vopcodec.Video(rgb[..., 1].copy()), True), (rgb, False)):
        decoded = vopcodec.decode(vopcodec.encode(source, None, qp=4, intra_coder=coder))[0]
        assert (decoded.y.shape, decoded.u is None) == ((1, rows, columns), is_grey)
        assert (psnr(source.y, decoded.y) if is_grey else psnr(rgb, decoded.rgb())) > 24


@every_coder
def test_p_vops_predict_from_a_shaped_i_vop(coder):
    picture = skimage.data.immunohistochemistry()
    frames = np.array([picture[k : k + 70, k : k + 90] for k in range(4)])
    y, x = np.ogrid[:70, :90]
    masks = np.array([(y + k - 35) ** 2 + (x + k - 45) ** 2 < 900 for k in range(4)])
    decoded, decoded_masks = vopcodec.decode(vopcodec.encode(frames, masks, qp=4, gop=3, intra_coder=coder))
    np.testing.assert_array_equal(decoded_masks, masks)
    assert min(psnr(a[mask], b[mask]) for a, b, mask in zip(frames, decoded.rgb(), masks, strict=True)) > 24


@pytest.mark.parametrize("coder", ["progressive-dct", "wavelet-pvq"])
def test_bpp_is_a_ceiling_on_the_whole_file(coder, photo):
    for bpp in (0.15, 0.4, 1):
        assert 0.95 * bpp <= code_still(vopcodec.Video(photo[None]), f"{coder}:bpp={bpp}")[0] <= bpp
    with pytest.raises(vopcodec.VopError, match="bpp"):
        code_still(vopcodec.Video(photo[None]), f"{coder}:bpp=0.005")


def test_early_stages_decode_from_a_cut_file(photo):
    data = vopcodec.encode(vopcodec.Video(photo[None]), None, intra_coder="progressive-dct:bpp=1")
    pictures = [vopcodec.decode(data, stages=count)[0].y[0] for count in (1, 2, 3)]
    assert psnr(photo, pictures[0]) < psnr(photo, pictures[1]) < psnr(photo, pictures[2])
    np.testing.assert_array_equal(vopcodec.decode(data[: len(data) // 2], stages=1)[0].y[0], pictures[0])
    with pytest.raises(vopcodec.VopError):
        vopcodec.decode(data[: len(data) // 2], stages=3)


@every_coder
def test_a_flipped_bit_is_refused(coder, photo):
    data = bytearray(vopcodec.encode(vopcodec.Video(photo[None]), None, intra_coder=coder))
    data[len(data) // 2] ^= 4
    with pytest.raises(vopcodec.VopError):
        vopcodec.decode(bytes(data))


def test_the_example_works_as_a_plugin(photo, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "vopcodec", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    plugin = ("--plugin", ROOT / "examples/posterize_coder.py")
    Image.fromarray(photo).save(tmp_path / "photo.png")
    assert "bits=INTEGER" in run("coders", *plugin).stdout
    run("encode", "photo.png", *plugin, "--intra-coder", "posterize:bits=5", "-o", "x.vop").check_returncode()
    assert "--plugin" in run("decode", "x.vop", "-o", "out.png").stderr
    run("decode", "x.vop", *plugin, "-o", "out.png").check_returncode()
    np.testing.assert_array_equal(Image.open(tmp_path / "out.png"), photo // 8 * 8 + 4)


@pytest.mark.usefixtures("restored_registry")
def test_the_coder_in_the_docs_works(photo, tmp_path):
    page = (ROOT / "docs/intra-coders.md").read_text("utf-8")
    (tmp_path / "mean.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    runpy.run_path(tmp_path / "mean.py")
    decoded = vopcodec.decode(vopcodec.encode(vopcodec.Video(photo[None]), None, intra_coder="mean"))[0]
    assert (decoded.y == round(photo.mean())).all()
