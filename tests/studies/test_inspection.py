import base64
import io

import numpy as np
import pytest
from PIL import Image

import vopcodec
from tests.data import external
from tests.studies.support import run, small_clip
from vopcodec.studies import inspection
from vopcodec.studies.overlays import outline

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


def page_of(data, folder, *flags, name="clip.vop"):
    (folder / name).write_bytes(data)
    run("inspect", folder / name, "-o", folder / "page.html", *flags)
    return folder / "page.html"


def listed_bits(page):
    return [int(cell.replace(",", "")) for cell in page.locator("#vops td:nth-child(6)").all_inner_texts()]


def ledger_bits(info, frame):
    return [sum(row["bits"].values()) for row in info["vops"] if row["frame"] == frame]


def test_an_outline_runs_between_the_pixels():
    assert outline(np.array([[0, 1, 1], [0, 0, 1]])) == "M1 0h2M1 1h1M2 2h1M1 0v1M2 1v1M3 0v2"


def test_stepping_and_switching(tmp_path, show):
    data = vopcodec.encode(*small_clip())
    page, info = show(page_of(data, tmp_path)), vopcodec.info(data)
    page.click("#next")
    assert listed_bits(page) == ledger_bits(info, 1)
    png = base64.b64decode(page.get_attribute("#picture", "href").partition(",")[2])
    np.testing.assert_array_equal(Image.open(io.BytesIO(png)), vopcodec.decode(data)[0][1].rgb())
    joins = sum(path.get_attribute("d").count("M") for path in page.locator(".joins").all())
    assert joins == sum(row["blocks"]["merged"] for row in info["vops"] if row["frame"] == 1) > 0
    parts = {
        "shape": ".shape",
        "kinds": ".boundary",
        "merges": ".joins",
        "vectors": ".vectors",
        "bits": ".bits",
    }
    for switch, part in parts.items():
        for is_on in (True, False):
            page.set_checked(f"#show-{switch}", is_on)
            assert bool(page.locator(part).count()) == is_on
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    page.select_option("#object", "2")
    assert listed_bits(page) == ledger_bits(info, 2)[1:]
    page.click("#chart", position={"x": 20, "y": 20})
    assert page.inner_text("#position") == "frame 0"


STREAMS = {
    "modern": lambda video, masks: vopcodec.encode(video, masks, profile="modern"),
    "modern masks": lambda video, masks: vopcodec.encode(None, masks),
    "classic masks": lambda video, masks: vopcodec.encode(None, masks, profile="classic"),
    "empty masks": lambda video, masks: vopcodec.encode(None, 0 * masks),
    "whole frames": lambda video, masks: vopcodec.encode(video, container="m4v"),
    "still": lambda video, masks: vopcodec.encode(vopcodec.Video(video.y[:1]), intra_coder="ambtc"),
    "grey alpha": lambda video, masks: vopcodec.encode(video, 100 * masks, grey_alpha=True),
    "background": lambda video, masks: vopcodec.encode(video, masks, background=20, ignore_label=2),
    "absent objects": lambda video, masks: vopcodec.encode(video, masks * np.uint8([1, 0, 1])[:, None, None]),
}


@pytest.mark.parametrize("kind", STREAMS)
def test_every_kind_of_stream(kind, tmp_path, show):
    data = STREAMS[kind](*small_clip())
    page, info = show(page_of(data, tmp_path)), vopcodec.info(data)
    assert bool(page.locator(".shape").count()) == (kind != "empty masks")
    page.evaluate("document.querySelectorAll('#switches input').forEach((box) => box.checked || box.click())")
    for frame in range(info["frames"]):
        assert listed_bits(page) == ledger_bits(info, frame)
        page.keyboard.press("ArrowRight")


@pytest.mark.parametrize("name", ["binary_vanish", "syntax_grey_sadct", "shape_inter", "syntax_rect"])
def test_streams_of_the_reference_encoder(name, tmp_path, show):
    data = external(f"mpeg4/vectors/{name}.m4v").read_bytes()
    _, height, width = np.load(external(f"mpeg4/vectors/{name}.npz"))["mask"].shape
    page = show(page_of(data, tmp_path, "--size", f"{width}x{height}", "--frames", "1:"))
    assert page.get_attribute("#view", "viewBox") == f"0 0 {width} {height}"
    assert listed_bits(page) == ledger_bits(vopcodec.info(data), 1)


def test_names_stay_text(tmp_path, show):
    video, masks = small_clip(frames=1)
    video.names = ["</script><img src=x>"]
    page = show(page_of(vopcodec.encode(video, masks), tmp_path, name="<img src=x>&amp;.vop"))
    assert page.inner_text("h1") == page.title() == "<img src=x>&amp;.vop"
    assert video.names[0] in page.inner_text("#position")
    assert page.locator("img").count() == 0


def test_a_long_stream_is_cut_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(inspection, "_MOST_PIXELS", 2 * 64 * 48)
    monkeypatch.setattr(inspection, "_MOST_LOSSLESS_PIXELS", 64 * 48)
    with pytest.warns(vopcodec.VopWarning, match="first 2 of 3 frames"):
        text = page_of(vopcodec.encode(*small_clip()), tmp_path).read_text()
    assert text.count("data:image/jpeg") == 2
    assert "went through JPEG" in text
