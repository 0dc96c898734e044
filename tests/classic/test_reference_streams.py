"""Streams of the ISO reference software, against its own decoder's output."""

import json

import numpy as np
import pytest

import vopcodec
from tests.classic.coded_blocks import reconstruct_precisely
from tests.data import EXTERNAL, external
from vopcodec.base.colour import chroma_mask
from vopcodec.classic import track

MANIFEST = EXTERNAL / "mpeg4/vectors/manifest.json"
NAMES = (
    [vector["name"] for vector in json.loads(MANIFEST.read_text())["vectors"]]
    if MANIFEST.exists()
    else ["any"]
)

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


def check(name, largest_difference, lowest_psnr):
    expected = np.load(external(f"mpeg4/vectors/{name}.npz"))
    inside = expected["mask"]
    video, masks = vopcodec.decode(external(f"mpeg4/vectors/{name}.m4v"), size=inside.shape[:0:-1])
    planes = {} if video is None else {"y": video.y, "u": video.u, "v": video.v}
    if "alpha" in expected:
        planes["alpha"] = masks
        assert not masks[~inside].any()
    elif masks is not None:
        np.testing.assert_array_equal(masks != 0, inside)
    for plane, decoded in planes.items():
        for frame, wanted, mask in zip(decoded, expected[plane], inside, strict=True):
            error = (frame.astype(int) - wanted)[chroma_mask(mask) if plane in "uv" else mask]
            if error.size:
                assert abs(error).max() <= largest_difference
                assert (error**2).mean() <= 255**2 / 10 ** (lowest_psnr / 10)


@pytest.mark.parametrize("name", NAMES)
def test_fixed_point_decoding_is_within_the_tolerance(name):
    check(name, 3, 50)


@pytest.mark.parametrize("name", NAMES)
def test_with_a_double_precision_transform_it_is_all_but_exact(name, monkeypatch):
    monkeypatch.setattr(track, "reconstruct", reconstruct_precisely)
    check(name, 1, 65)


@pytest.mark.parametrize("name", NAMES)
def test_the_ledger_sums_to_the_file(name):
    path = external(f"mpeg4/vectors/{name}.m4v")
    assert sum(vopcodec.info(path)["bits"].values()) == 8 * path.stat().st_size
