import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

import vopcodec
from tests.data import external
from tests.studies.support import fits_a_phone, run, small_clip
from vopcodec.stream.reader import StreamReader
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


def shown_picture(page):
    return np.array(
        Image.open(io.BytesIO(base64.b64decode(page.get_attribute("#picture", "href").split(",")[1])))
    )


def test_an_outline_runs_between_the_pixels():
    assert outline(np.array([[0, 1, 1], [0, 0, 1]])) == "M1 0h2M1 1h1M2 2h1M1 0v1M2 1v1M3 0v2"


def test_stepping_and_switching(tmp_path, show):
    data = vopcodec.encode(*small_clip())
    page, info = show(page_of(data, tmp_path)), vopcodec.info(data)
    page.click("#next")
    assert listed_bits(page) == ledger_bits(info, 1)
    np.testing.assert_array_equal(shown_picture(page), vopcodec.decode(data)[0][1].rgb())
    joins = sum(path.get_attribute("d").count("M") for path in page.locator("#view .joins").all())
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
            assert (
                bool(page.locator(f"#view {part}").count())
                == bool(page.locator(f"#key {part}").count())
                == is_on
            )
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    page.select_option("#object", "2")
    assert listed_bits(page) == ledger_bits(info, 2)[1:]
    page.click("#chart", position={"x": 80, "y": 40})
    assert page.inner_text("#position") == "frame 0"


STREAMS = {
    "modern": lambda video, masks: vopcodec.encode(video, masks, profile="modern"),
    "modern masks": lambda video, masks: vopcodec.encode(None, masks),
    "classic masks": lambda video, masks: vopcodec.encode(None, masks, profile="classic"),
    "empty masks": lambda video, masks: vopcodec.encode(None, 0 * masks),
    "whole frames": lambda video, masks: vopcodec.encode(video, container="m4v"),
    "still": lambda video, masks: vopcodec.encode(vopcodec.Video(video.y[:1]), intra_coder="ambtc"),
    "deep": lambda video, masks: vopcodec.encode(
        vopcodec.Video(video.y * np.uint16(4), depth=10), masks, lossless=True
    ),
    "layers": lambda video, masks: vopcodec.encode(
        video, np.stack([masks > 0, masks == 2], 1), ids=[7, 2**40]
    ),
    "whole picture": lambda video, masks: vopcodec.encode(video, masks, picture="whole"),
    "grey alpha": lambda video, masks: vopcodec.encode(video, 100 * masks, grey_alpha=True),
    "background": lambda video, masks: vopcodec.encode(video, masks, background=20, ignore_label=2),
    "absent objects": lambda video, masks: vopcodec.encode(video, masks * np.uint8([1, 0, 1])[:, None, None]),
}


@pytest.mark.parametrize("kind", STREAMS)
def test_every_kind_of_stream(kind, tmp_path, show):
    data = STREAMS[kind](*small_clip())
    page, info = show(page_of(data, tmp_path)), vopcodec.info(data)
    assert bool(page.locator("#view .shape").count()) == (
        kind not in ("empty masks", "whole frames", "still")
    )
    page.evaluate("document.querySelectorAll('#switches input').forEach((box) => box.checked || box.click())")
    for frame in range(info["frames"]):
        assert listed_bits(page) == ledger_bits(info, frame)
        page.keyboard.press("ArrowRight")
    assert fits_a_phone(page)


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


def drawn(page, selector):
    """The numbers of each stroke."""
    paths = "".join(path.get_attribute("d") for path in page.locator(f"#view {selector}").all())
    return [[float(n) for n in re.findall(r"-?[\d.]+", part)] for part in paths.split("M")[1:]]


def test_a_modern_stream_shows_its_own_blocks(tmp_path, show):
    data = vopcodec.encode(*small_clip(frames=5), profile="modern", qp=2)
    page, frames = show(page_of(data, tmp_path)), list(StreamReader(data, inspection.EVERYTHING).frames())
    page.check("#show-vectors")
    pairs = 0
    for frame in frames:
        blocks = np.concatenate([record.detail.blocks for _, record in sorted(frame.records.items())])
        boxes = [list(box) for box in blocks[["left", "top", "width", "height"]].tolist()]
        assert [stroke[:4] for stroke in drawn(page, ".cuts")] == boxes
        assert len(drawn(page, ".mode")) == len(blocks)
        assert all(mode in page.inner_text("#key") for mode in blocks["mode"])
        for selector, sign in ((".vectors:not(.later)", 1), (".vectors.later", -1)):
            vectors = blocks["vectors"][np.sign(blocks["references"]) == sign]
            assert [stroke[2:] for stroke in drawn(page, selector)] == vectors.round(2).tolist()
        pairs += blocks["references"].all(axis=1).sum()
        page.keyboard.press("ArrowRight")
    assert pairs > 0
    assert page.locator(".grid, #show-merges").count() == 0
    assert "shared out" in page.inner_text("#shared-bits")
    left, top, width, height = boxes[0]
    page.evaluate(
        """([x, y]) => {
          const view = document.getElementById("view");
          const at = new DOMPoint(x, y).matrixTransform(view.getScreenCTM());
          view.dispatchEvent(new PointerEvent("pointermove", { clientX: at.x, clientY: at.y }));
        }""",
        [left + 1, top + 1],
    )
    assert f"{width}x{height} at {left}, {top}: {blocks['mode'][0]}" in page.inner_text("#block")


def test_the_blocks_of_a_moved_object_move_with_it(tmp_path, show):
    data = vopcodec.encode(*small_clip(frames=1), profile="modern", object=1)
    strokes = drawn(show(page_of(vopcodec.edit([data, data], stack=True, move=(6, 4)), tmp_path)), ".cuts")
    below, above = np.split(np.array(strokes), 2)
    assert (above - below == (6, 4, 0, 0, 0)).all()


def test_zoom_and_chart_follow_the_object(tmp_path, show):
    data = vopcodec.encode(*small_clip())
    page, info = show(page_of(data, tmp_path)), vopcodec.info(data)
    assert page.text_content("#chart-total") == f"frame 0: {sum(ledger_bits(info, 0)):,} bits"
    assert {"bits", "frame", "0", "2"} <= set(page.locator("#axes text").all_text_contents())
    page.select_option("#object", "2")  # which is 25 pixels each way, from 33, 14
    assert page.get_attribute("#view", "viewBox") == "23 6 41 41"
    assert page.text_content("#chart-total") == f"frame 0: {ledger_bits(info, 0)[1]:,} bits"
    page.uncheck("#zoom")
    assert page.get_attribute("#view", "viewBox") == "0 0 64 48"


def test_the_error_map_is_against_the_source(tmp_path, show):
    video, masks = small_clip(frames=4)
    np.save(tmp_path / "source.npy", video.y)
    data = vopcodec.encode(vopcodec.Video(video.y[1:]), masks[1:], qp=12)
    flags = ["--source", tmp_path / "source.npy", "--source-frames=1:", "--frames=1:"]
    page, errors = (
        show(page_of(data, tmp_path, *flags)),
        abs(vopcodec.decode(data)[0].y[1] - video.y[2].astype(int)),
    )
    psnrs = [f"{10 * np.log10(255**2 / np.mean(errors[masks[2] == k] ** 2)):.2f}" for k in (1, 2)]
    assert page.locator("#vops td:last-child").all_inner_texts() == psnrs
    page.select_option("#shown", "source")
    np.testing.assert_array_equal(shown_picture(page), video.y[2])
    page.select_option("#shown", "error")
    for level in (0, 2, 6):
        assert np.unique(shown_picture(page)[(errors == level) & (masks[2] > 0)], axis=0).tolist() == [
            list(inspection.ERROR_COLOURS[level])
        ]
    assert page.is_visible("#error-key")
    with pytest.raises(vopcodec.VopError, match="not that many from frame 2"):
        page_of(data, tmp_path, *flags, "--source-frames=2:")
    np.save(tmp_path / "source.npy", video.y[:, :32])
    with pytest.raises(vopcodec.VopError, match=r"is 64x32 .* the stream is 64x48"):
        page_of(data, tmp_path, *flags)


def test_the_controls_hold_on_a_phone(tmp_path, show):
    video, masks = small_clip()
    video.names = ["a", "a long name " * 8, "b"]
    data = vopcodec.encode(video, masks)
    page = show(page_of(data, tmp_path))
    assert fits_a_phone(page)
    before = [page.locator(part).bounding_box() for part in ("#frame", "#view")]
    page.click("#next")
    assert [page.locator(part).bounding_box() for part in ("#frame", "#view")] == before

    page.click("#vops td")
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.querySelector('.wide').scrollLeft > 0 && history.state?.frame === '1'")
    assert page.input_value("#frame") == "1"

    page.goto("about:blank")
    page.go_back()
    assert (page.input_value("#frame"), page.inner_text("#position")[:7]) == ("1", "frame 1")
    np.testing.assert_array_equal(shown_picture(page), vopcodec.decode(data)[0][1].rgb())
